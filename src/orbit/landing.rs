//! Accepting a step: the last trial push becomes the particles' state.

use super::course::Flight;
use super::motion::dot;
use super::pusher::Pusher;
use super::share::Share;
use super::whole_step::Land;
use crate::mesh::Cell;
use crate::parallel::{Domain, threads};
use crate::particles::{Particle, Particles, migrate};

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
            let (motion, courses) = (self.cohorts[s].motion, &mut self.cohorts[s].courses);
            let mut gone = Vec::new();
            for (work, leavers) in
                threads::map(Share::split(particles, courses, self.workers.len()), |mut share| {
                    let mut leavers = Vec::new();
                    (
                        simd.run(
                            dimensions,
                            Land { arena, motion, share: &mut share, leavers: &mut leavers },
                        ),
                        leavers,
                    )
                })
            {
                landing.applied_work += work;
                gone.extend(leavers);
            }
            migrants.extend(gone.iter().map(|&p| particles.get(p)));

            // An original whose flight ends on its own rank takes the result; the others go.
            let logs = || self.workers.iter().map(|worker| &worker.logs[s]);
            for flight in logs().flat_map(|log| &log.landed) {
                let at_home = flight.home_rank as usize == domain.comm.rank();
                if at_home && domain.owned.contains(flight.particle.cell) {
                    particles.set(flight.home_index as usize, &flight.particle);
                    courses[flight.home_index as usize] = Default::default();
                } else {
                    migrants.push(flight.particle);
                }
            }
            gone.extend(super::pusher::substepped(courses));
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
