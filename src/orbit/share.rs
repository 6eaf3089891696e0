//! One thread's stretch of a species' arrays.

use super::arena::Place;
use super::course::Course;
use crate::particles::{Particle, Particles};
use crate::simd::{Lanes, unroll};

pub struct Share<'a> {
    /// The index of its first particle in the species.
    pub first: usize,
    species: u32,
    pub cell: [&'a mut [i32]; 3],
    pub offset: [&'a mut [f64]; 3],
    pub velocity: [&'a mut [f64]; 3],
    pub field: [&'a mut [f64]; 3],
    pub weight: &'a [f64],
    id: &'a [u64],
    pub course: &'a mut [Course],
}

impl<'a> Share<'a> {
    /// Cuts a species into `count` even shares. `courses` may be empty.
    pub fn split(
        particles: &'a mut Particles,
        mut courses: &'a mut [Course],
        count: usize,
    ) -> Vec<Self> {
        fn whole<T>(arrays: &mut [Vec<T>; 3]) -> [&mut [T]; 3] {
            arrays.each_mut().map(Vec::as_mut_slice)
        }
        fn front<'a, T>(rest: &mut &'a mut [T], len: usize) -> &'a mut [T] {
            rest.split_off_mut(..len).unwrap_or_default()
        }
        let Particles { species, cell, offset, velocity, field, weight, id, .. } = particles;
        let (mut cell, mut offset) = (whole(cell), whole(offset));
        let (mut velocity, mut field) = (whole(velocity), whole(field));
        let (weight, id): (&[f64], &[u64]) = (weight, id);
        let share = |index: usize| {
            let range = id.len() * index / count..id.len() * (index + 1) / count;
            Self {
                first: range.start,
                species: *species,
                cell: cell.each_mut().map(|rest| front(rest, range.len())),
                offset: offset.each_mut().map(|rest| front(rest, range.len())),
                velocity: velocity.each_mut().map(|rest| front(rest, range.len())),
                field: field.each_mut().map(|rest| front(rest, range.len())),
                course: front(&mut courses, range.len()),
                weight: &weight[range.clone()],
                id: &id[range],
            }
        };
        (0..count).map(share).collect()
    }

    pub fn len(&self) -> usize {
        self.weight.len()
    }

    pub fn particle(&self, p: usize) -> Particle {
        fn at<T: Copy + Default>(arrays: &[&mut [T]; 3], p: usize) -> [T; 3] {
            [0, 1, 2].map(|a| arrays[a].get(p).copied().unwrap_or_default())
        }
        Particle {
            cell: at(&self.cell, p),
            species: self.species,
            offset: at(&self.offset, p),
            velocity: at(&self.velocity, p),
            field: at(&self.field, p),
            weight: self.weight[p],
            id: self.id[p],
        }
    }

    #[inline(always)]
    pub fn place<L: Lanes, const D: usize>(&self, p: usize) -> Place<L, D> {
        let mut cell = [L::zero(); D];
        unroll!(for a in 0..D {
            cell[a] = L::load_integers_padded(self.cell[a], p);
        });
        Place { cell, offset: load(&self.offset, p) }
    }

    /// Which lanes from `p` on hold a particle that takes the step in one plain chord.
    #[inline(always)]
    pub fn plain<L: Lanes>(&self, p: usize) -> L::Mask {
        let course = L::load_integers_padded(bytemuck::cast_slice(self.course), p);
        course.abs().le(L::zero()) & self.holds::<L>(p)
    }

    /// Which lanes from `p` on hold a particle.
    #[inline(always)]
    pub fn holds<L: Lanes>(&self, p: usize) -> L::Mask {
        L::counting_from(0).lt(L::splat((self.len() - p) as i32 as f64))
    }
}

#[inline(always)]
pub fn load<L: Lanes, const N: usize>(arrays: &[&mut [f64]; 3], p: usize) -> [L; N] {
    let mut vector = [L::zero(); N];
    unroll!(for a in 0..N {
        vector[a] = L::load_padded(arrays[a], p);
    });
    vector
}

#[inline(always)]
pub fn store<L: Lanes, const N: usize>(arrays: &mut [&mut [f64]; 3], p: usize, vector: [L; N]) {
    unroll!(for a in 0..N {
        vector[a].store_clipped(arrays[a], p);
    });
}
