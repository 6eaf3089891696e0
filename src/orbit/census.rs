//! Sums over the particles of a species where they stand.

use super::arena::Arena;
use super::share::{Share, load};
use super::tally::{Deposit, Moments};
use crate::mesh::spline::{self, each_entry};
use crate::simd::{Kernel, Lanes, unroll};

/// Particles summed before the result joins the total, which keeps round-off small.
const BLOCK: usize = 4096;

/// What each particle deposits: its weight, times a power of one velocity component.
#[derive(Clone, Copy, Debug)]
pub enum Moment {
    Number,
    Velocity(usize),
    /// The square of the speed.
    Square,
}

/// Sums of the weight times 1, v and vv.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Totals {
    pub weight: f64,
    pub velocity: [f64; 3],
    pub products: [[f64; 3]; 3],
}

impl Totals {
    pub fn as_array(&mut self) -> &mut [f64; 13] {
        bytemuck::cast_mut(self)
    }

    pub fn add(&mut self, mut other: Self) {
        self.as_array().iter_mut().zip(other.as_array()).for_each(|(sum, value)| *sum += *value);
    }

    pub fn speed_squared(&self) -> f64 {
        (0..3).map(|a| self.products[a][a]).sum()
    }

    /// The mean of vv over the species; about the mean velocity if `central`.
    pub fn covariance(&self, central: bool) -> [[f64; 3]; 3] {
        let scale = if self.weight > 0.0 { 1.0 / self.weight } else { 0.0 };
        let mean = self.velocity.map(|v| if central { v * scale } else { 0.0 });
        [0, 1, 2].map(|a| [0, 1, 2].map(|b| self.products[a][b] * scale - mean[a] * mean[b]))
    }
}

/// One rank's particles of one species.
#[derive(Clone, Debug)]
pub struct Census {
    pub totals: Totals,
    /// The moment under each cell's quadratic shape, over the narrow guarded region.
    pub smooth: Vec<f64>,
    /// The moment inside each own cell.
    pub in_cell: Vec<f64>,
}

pub struct Count<'a> {
    pub arena: Arena,
    pub share: &'a Share<'a>,
    pub moment: Moment,
    pub moments: Moments<'a>,
}

impl Kernel for Count<'_> {
    type Output = Totals;

    #[inline(always)]
    fn run<L: Lanes, const D: usize>(self) -> Totals {
        let Self { arena, share, moment, mut moments } = self;
        let mut totals = Totals::default();
        for first in (0..share.len()).step_by(BLOCK) {
            let (mut number, mut flow, mut products) =
                (L::zero(), [L::zero(); 3], [[L::zero(); 3]; 3]);
            for p in (first..share.len().min(first + BLOCK)).step_by(L::WIDTH) {
                let (weight, v) =
                    (L::load_padded(share.weight, p), load::<L, 3>(&share.velocity, p));
                number = number + weight;
                unroll!(for a in 0..3 {
                    flow[a] = flow[a] + weight * v[a];
                    unroll!(for b in 0..(a + 1) {
                        products[a][b] = (weight * v[a]).mul_add(v[b], products[a][b]);
                    });
                });
                let amount = match moment {
                    Moment::Number => weight,
                    Moment::Velocity(a) => weight * L::load_padded(share.velocity[a], p),
                    Moment::Square => weight * super::motion::dot(v, v),
                };
                let place = share.place::<L, D>(p);
                let row = L::select(share.holds::<L>(p), arena.row(place.cell), L::zero());
                moments.add::<L, D>(
                    Deposit::Amount,
                    row.indices(),
                    &point_moments(place.offset, amount),
                );
            }
            totals.weight += number.sum();
            unroll!(for a in 0..3 {
                totals.velocity[a] += flow[a].sum();
                unroll!(for b in 0..3 {
                    totals.products[a][b] += products[a.max(b)][a.min(b)].sum();
                });
            });
        }
        totals
    }
}

#[inline(always)]
fn point_moments<L: Lanes, const D: usize>(offset: [L; D], amount: L) -> [L; 28] {
    let mut basis = [[L::splat(1.0); 3]; 3];
    unroll!(for a in 0..D {
        basis[a] = spline::basis(offset[a]);
    });
    let mut moments = [L::zero(); 28];
    each_entry!(D, |entry, [i, j, k]| {
        moments[entry] = amount * basis[2][k] * basis[1][j] * basis[0][i];
    });
    moments
}
