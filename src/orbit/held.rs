//! Holding irregular orbits fixed for the rest of a step's iteration.
//!
//! A bounce across B depends on the gyrophase, and so chaotically on the field. A particle that
//! grazes a wall is lost or not, and a trapped one can have several chords. Where such orbits slow
//! the nonlinear solver, they are kept as one evaluation found them. Their current stays exact.
//! The little work that the final field adds along them is made up by scaling their velocities,
//! so energy is conserved too.

use super::course::{Flight, Logbook};
use super::motion::dot;
use super::pusher::Pusher;
use crate::mesh::{Patch, Region};

#[derive(Default)]
pub struct Held {
    /// The flux of the holdable orbits in the last push, and that of those held.
    pub(super) candidates: Vec<Patch>,
    pub(super) flux: Option<Patch>,
    /// Per species.
    pub(super) logs: Vec<Logbook>,
}

impl Held {
    pub fn new(species: usize) -> Self {
        Self { logs: (0..species).map(|_| Logbook::default()).collect(), ..Self::default() }
    }
}

impl Pusher {
    /// Holds the orbits of the last push that were known to be irregular. Returns the flux of all
    /// that are now held.
    pub fn hold(&mut self, guarded: &Region) -> &[Vec<f64>] {
        let held = &mut self.held;
        for worker in &mut self.workers {
            held.logs
                .iter_mut()
                .zip(&mut worker.holdable.logs)
                .for_each(|(held, log)| held.append(log));
        }
        let arrays = Patch::sum(
            std::mem::take(&mut held.candidates).iter().chain(&held.flux),
            guarded.len(),
        );
        &held.flux.insert(Patch { start: 0, arrays }).arrays
    }

    /// The kinetic energy at the ends of the held orbits on this rank, and what they have gained
    /// other than from the applied field.
    pub fn held_energy(&self) -> [f64; 2] {
        let (mut energy, mut gain) = (0.0, 0.0);
        for (log, cohort) in self.held.logs.iter().zip(&self.cohorts) {
            for Flight { particle, first_speed_squared, work, .. } in log.ended() {
                let (half_mass, speed_squared) =
                    (0.5 * cohort.motion.mass, dot(particle.velocity, particle.velocity));
                energy += particle.weight * half_mass * speed_squared;
                gain +=
                    particle.weight * (half_mass * (speed_squared - first_speed_squared) - work);
            }
        }
        [energy, gain]
    }

    /// Multiplies that energy by `factor`.
    pub fn scale_held_energy(&mut self, factor: f64) {
        for Logbook { landed, absorbed, .. } in &mut self.held.logs {
            for flight in landed.iter_mut().chain(absorbed.iter_mut().map(|(flight, _)| flight)) {
                flight.particle.velocity = flight.particle.velocity.map(|v| v * factor.sqrt());
            }
        }
    }
}
