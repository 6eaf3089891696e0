//! Accepting a step: the last trial push becomes the particles' state.

use std::ops::Range;

use super::arena::Arena;
use super::columns::{BATCH, or_zero};
use super::course::{Course, Flight};
use super::motion::{Motion, dot, splat};
use super::pusher::{Cohort, Pusher};
use super::share::{Share, load, plain, store};
use crate::mesh::Cell;
use crate::parallel::{Domain, threads};
use crate::particles::{Particle, Particles, migrate};
use crate::simd::{Kernel, Lanes, Mask, unroll};

/// What an accepted step did on this rank, beyond moving particles.
#[derive(Debug, Default)]
pub struct Landing {
    pub applied_work: f64,
    /// Per species and side: the physical particles absorbed, and their kinetic energy.
    pub absorbed: Vec<[[f64; 2]; 6]>,
    /// Where each orbit with substeps ended, and how many it took.
    pub substeps: Vec<(Cell, f64)>,
}

impl Pusher {
    /// Moves all particles to where the last push took them, and to their new ranks. Collective.
    pub fn land(&mut self, domain: &Domain, species: &mut [Particles]) -> Landing {
        let mut landing =
            Landing { absorbed: vec![[[0.0; 2]; 6]; species.len()], ..Landing::default() };
        let mut migrants = Vec::new();
        for (s, particles) in species.iter_mut().enumerate() {
            let (simd, arena, dimensions) = (self.simd, self.arena, particles.dimensions);
            let Cohort { motion, ref mut courses, ref substepped, .. } = self.cohorts[s];
            let mut gone = Vec::new();
            let shares = Share::split(particles, courses, self.workers.len());
            for (work, leavers) in threads::map(shares, |share| {
                simd.run(dimensions, Land { arena, motion, share, leavers: Vec::new() })
            }) {
                landing.applied_work += work;
                gone.extend(leavers);
            }
            migrants.extend(gone.iter().map(|&p| particles.get(p)));

            // An original whose flight ends on its own rank takes the result; the others go.
            let logs = || {
                self.workers
                    .iter()
                    .flat_map(|worker| [&worker.free.logs[s], &worker.holdable.logs[s]])
                    .chain([&self.held.logs[s]])
            };
            for flight in logs().flat_map(|log| &log.landed) {
                let at_home = flight.home_rank as usize == domain.comm.rank();
                if at_home && domain.owned.contains(flight.particle.cell) {
                    particles.set(flight.home_index as usize, &flight.particle);
                    courses[flight.home_index as usize] = Course::default();
                } else {
                    migrants.push(flight.particle);
                }
            }
            gone.extend(substepped.iter().filter(|&&p| courses[p] != Course::default()));
            gone.sort_unstable();
            particles.remove(&gone);

            for Flight { particle, work, substeps, .. } in logs().flat_map(|log| log.ended()) {
                landing.applied_work += particle.weight * work;
                landing.substeps.push((particle.cell, *substeps));
            }
            for (flight, side) in logs().flat_map(|log| &log.absorbed) {
                let Particle { weight, velocity, .. } = flight.particle;
                landing.absorbed[s][*side][0] += weight;
                landing.absorbed[s][*side][1] +=
                    0.5 * motion.mass * weight * dot(velocity, velocity);
            }
        }
        migrate(domain, migrants, species);
        landing
    }
}

/// Moves a share's plain particles along the chords that their mean fields give.
struct Land<'a> {
    arena: Arena,
    motion: Motion,
    share: Share<'a>,
    /// The indices of those that end in another rank's cells.
    leavers: Vec<usize>,
}

impl Kernel for Land<'_> {
    /// The work of the applied field, and the leavers.
    type Output = (f64, Vec<usize>);

    #[inline(always)]
    fn run<L: Lanes, const D: usize>(mut self) -> Self::Output {
        let (whole, len) = (self.share.whole_vectors::<L>(), self.share.len());
        (self.range::<L, D>(0..whole) + self.range::<f64, D>(whole..len), self.leavers)
    }
}

impl Land<'_> {
    #[inline(always)]
    fn range<L: Lanes, const D: usize>(&mut self, range: Range<usize>) -> f64 {
        let (arena, motion, response) = (self.arena, self.motion, self.motion.response());
        let (first, courses) =
            (self.share.first + range.start, std::mem::take(&mut self.share.course));
        let (own, mut window) =
            (&courses[range.start..][..range.len()], self.share.window::<D>(range));
        let (mut work, mut p) = (L::zero(), 0);
        while p + L::WIDTH <= own.len() {
            if p % 8 == 0 {
                window.prefetch(p + BATCH);
            }
            let (plain, field) = (plain::<L>(own, p), load::<L, D>(&window.field, p));
            let mut velocity = load(&window.velocity, p);
            let chord = response.bent(response.free_chord(velocity), field);
            let end = arena.end(window.place(p), or_zero(chord, plain));
            let middle = motion.mid_velocity(velocity, field, L::splat(1.0));
            work = work
                + (L::load(window.weight, p) * dot(middle, splat(motion.applied_work)))
                    .or_zero(plain);
            unroll!(for a in 0..3 {
                velocity[a] = middle[a] + (middle[a] - velocity[a]);
            });
            unroll!(for a in 0..D {
                end.cell[a].store_integers(window.cell[a], p);
            });
            store(&mut window.offset, p, end.offset);
            store(&mut window.velocity, p, velocity);
            for lane in (plain & !arena.owns(end.cell)).lanes() {
                self.leavers.push(first + p + lane);
            }
            p += L::WIDTH;
        }
        self.share.course = courses;
        work.sum()
    }
}
