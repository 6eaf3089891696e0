//! The charge that a change of potential draws from the plasma, seen through the particle shape:
//! ∫ ∇S · T ∇u over quadratic splines, with a tensor T that is constant in each cell.

use std::ops::Range;

use super::vectors::add_scaled;
use crate::mesh::spline::{self, Block, NORM, STEP, each_entry};
use crate::mesh::{Patch, Region};
use crate::parallel::{Halo, threads};
use crate::simd::{Kernel, Lanes, MAX_WIDTH, Simd, unroll};

/// Entry `[a][b]` is an array over own cells.
pub type Tensor = [[Vec<f64>; 3]; 3];

/// Both `potential` and the result are arrays over the guarded region of `halo`.
pub fn apply(
    simd: Simd,
    dimensions: usize,
    halo: &Halo,
    tensor: &Tensor,
    potential: &[f64],
) -> Vec<f64> {
    let (owned, guarded) = (halo.owned, halo.guarded);
    if owned.is_empty() {
        return Vec::new();
    }
    let rows = owned.len() / owned.shape()[0];
    let each = threads::lines_each(rows, owned.len());
    let patches = threads::map((0..rows).step_by(each), |first| {
        simd.run(
            dimensions,
            Rows { owned, guarded, tensor, potential, rows: first..rows.min(first + each) },
        )
    });
    Patch::sum(&patches, guarded.len()).swap_remove(0)
}

struct Rows<'a> {
    owned: Region,
    guarded: Region,
    tensor: &'a Tensor,
    potential: &'a [f64],
    rows: Range<usize>,
}

impl Kernel for Rows<'_> {
    type Output = Patch;

    #[inline(always)]
    fn run<L: Lanes, const D: usize>(self) -> Patch {
        let Self { owned, guarded, tensor, potential, rows } = self;
        let (width, strides) = (owned.shape()[0], guarded.strides());
        let centre = spline::centre::<D>(&strides);
        let corner = |row: usize| guarded.index(owned.row(row)) - centre;
        let start = corner(rows.start);
        let mut sums = vec![0.0; corner(rows.end - 1) + width + 2 * centre - start];
        // Each entry of the blocks of a row is kept apart, as neighbouring blocks overlap.
        let mut shares = vec![vec![0.0; width + MAX_WIDTH]; 3_usize.pow(D as u32)];
        for row in rows {
            let (around, cells) = (&potential[corner(row)..], row * width);
            for x in (0..width).step_by(L::WIDTH) {
                let (mut block, mut local) = ([L::zero(); 27], [[L::zero(); D]; D]);
                each_entry!(D, |entry, degrees| {
                    block[entry] = L::load_padded(around, x + spline::reach(degrees, &strides));
                });
                unroll!(for a in 0..D {
                    unroll!(for b in 0..D {
                        local[a][b] = L::load_padded(&tensor[a][b], cells + x);
                    });
                });
                let block = in_cell(block, local);
                each_entry!(D, |entry, _| {
                    block[entry].store(&mut shares[entry], x);
                });
            }
            let sums = &mut sums[corner(row) - start..];
            each_entry!(D, |entry, degrees| {
                add_scaled(
                    &mut sums[spline::reach(degrees, &strides)..],
                    1.0,
                    &shares[entry][..width],
                );
            });
        }
        Patch { start, arrays: vec![sums] }
    }
}

/// The integral over one cell. The basis is orthogonal, and the slope of degree n + 1 is n + 1
/// times degree n, so each degree of the gradient is dealt with by itself.
#[inline(always)]
fn in_cell<L: Lanes, const D: usize>(mut block: Block<L>, tensor: [[L; D]; D]) -> Block<L> {
    spline::to_polynomial::<L, D>(&mut block);
    let mut moments = [L::zero(); 27];
    each_entry!(D, |entry, degrees| {
        let norm = NORM[degrees[0]] * NORM[degrees[1]] * NORM[degrees[2]];
        unroll!(for a in 0..D {
            unroll!(for b in 0..D {
                if degrees[a] < 2 && degrees[b] < 2 {
                    let slope = block[entry + STEP[b]]
                        .scaled(norm * ((degrees[a] + 1) * (degrees[b] + 1)) as f64);
                    moments[entry + STEP[a]] =
                        tensor[a][b].mul_add(slope, moments[entry + STEP[a]]);
                }
            });
        });
    });
    spline::to_shares::<L, D>(&mut moments);
    moments
}
