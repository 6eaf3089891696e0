//! Where a species will answer the field during a step: what the preconditioner needs of it.

use super::arena::Arena;
use super::census::point_moments;
use super::columns::{BATCH, Column, Columns, Integers, each_vector};
use super::course::Course;
use super::motion::Response;
use super::pusher::{Cohort, Pusher};
use super::share::{Share, Window, load};
use super::tally::{Deposit, Moments};
use crate::mesh::{Patch, spline};
use crate::parallel::{Domain, threads};
use crate::particles::Particles;
use crate::simd::{Kernel, Lanes, unroll};

/// A particle feels the field around the middle of its chord, and answers at its end.
const ALONG_CHORD: f64 = 0.75;

impl Pusher {
    /// For each own cell, the moments against the cell's basis of the particles' weights, each
    /// taken most of the way along its latest chord. Held particles do not count. Collective.
    pub fn forecast(&mut self, domain: &Domain, particles: &mut Particles) -> Vec<f64> {
        let (simd, arena, dimensions) = (self.simd, self.arena, particles.dimensions);
        let cohort = &mut self.cohorts[particles.species as usize];
        let (response, holding) = (cohort.motion.response(), self.held.flux.is_some());
        let shares = Share::split(particles, &mut cohort.courses, self.workers.len());
        let patches = threads::map(self.workers.iter_mut().zip(shares), |(worker, share)| {
            let moments = worker.free.tally.moments();
            simd.run(dimensions, Forecast { arena, response, holding, share, moments });
            worker.free.tally.drain(Deposit::Moments)
        });
        let entries = spline::entries(dimensions);
        domain.wide.sum_blocks(
            domain.comm,
            &Patch::sum(&patches, domain.wide.guarded.len() * entries)[0],
            entries,
        )
    }

    /// Per species, this rank's sum of weight × (1 − 1/substeps).
    pub fn subdivided_weights(&self, species: &[Particles]) -> Vec<f64> {
        let sum = |(cohort, particles): (&Cohort, &Particles)| {
            cohort
                .substepped
                .iter()
                .map(|&p| particles.weight[p] * (1.0 - cohort.courses[p].span()))
                .sum()
        };
        self.cohorts.iter().zip(species).map(sum).collect()
    }
}

struct Forecast<'a> {
    arena: Arena,
    response: Response,
    holding: bool,
    share: Share<'a>,
    moments: Moments<'a>,
}

impl Kernel for Forecast<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes, const D: usize>(self) {
        let Self { arena, response, holding, mut share, mut moments } = self;
        let (whole, courses) = (share.whole_vectors::<L>(), std::mem::take(&mut share.course));
        let held = |range| if holding { &courses[range] } else { &[][..] };
        for first in (0..whole).step_by(BATCH) {
            let range = first..whole.min(first + BATCH);
            deposit::<L, D>(
                &arena,
                &response,
                &share.window(range.clone()),
                held(range),
                &mut moments,
            );
        }
        let range = whole..share.len();
        deposit::<f64, D>(
            &arena,
            &response,
            &share.window(range.clone()),
            held(range),
            &mut moments,
        );
    }
}

#[inline(always)]
fn deposit<L: Lanes, const D: usize>(
    arena: &Arena,
    response: &Response,
    window: &Window<D>,
    courses: &[Course],
    moments: &mut Moments,
) {
    let (mut rows, mut offsets, mut weights) = (Integers::ZERO, Columns::<D>::ZERO, Column::ZERO);
    each_vector!(L, window.weight.len(), |at| {
        let mut place = window.place::<L>(at);
        let free = response.free_chord(load(&window.velocity, at));
        let chord = response.bent(free, load(&window.field, at));
        // A bounce undoes about as much of the field's push as is left, and a loss all of it.
        let weight = L::load(window.weight, at).or_zero(arena.ends_inside_walls(&place, chord));
        let chord = arena.clamped(&place, chord);
        unroll!(for a in 0..D {
            let reached = chord[a].mul_add(L::splat(ALONG_CHORD), place.offset[a]);
            (place.cell[a], place.offset[a]) =
                (place.cell[a] + reached.round(), reached - reached.round());
        });
        rows.put(at, arena.row(place.cell));
        offsets.put(at, place.offset);
        weights.put(at, weight);
    });
    for (weight, course) in weights.0.iter_mut().zip(courses) {
        *weight *= f64::from(!course.has(Course::HOLDABLE));
    }
    each_vector!(L, window.weight.len(), |at| {
        if at % 8 == 0 {
            window.prefetch(2 * BATCH + at);
        }
        moments.add::<L, D>(
            Deposit::Moments,
            rows.get::<L>(at),
            &point_moments::<L, D>(offsets.get(at), weights.get(at)),
        );
    });
}
