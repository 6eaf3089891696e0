//! The implicit step: ε0∇²(φⁿ⁺¹ − φⁿ) = Δt ∇·j − ρ_born, with j from orbits in the mean field.

use std::time::Instant;

use super::convergence::Failure;
use super::drive::{Drive, motions};
use super::ledger::Account;
use super::potential::Trial;
use super::stock::Stock;
use super::{Machinery, Simulation, Timings, balance};
use crate::error::{Error, Result};
use crate::field::vectors::add_scaled;
use crate::particles::Interval;

impl Simulation<'_> {
    /// Takes one step. If that fails, the state is as it was before.
    pub fn advance(&mut self) -> Result<()> {
        let whole = self.next_step();
        self.timed(|timings| &mut timings.push, Self::sort_particles);
        self.last = Account::idle(self.domain(), &self.stock);
        if let Err(failure) = self.attempt(whole)? {
            let before = self.state.clone();
            if let Err(error) = self.halve(whole, failure) {
                self.state = before;
                self.take_stock();
                return Err(error);
            }
            self.state.progress.halved_steps += 1;
        }
        let progress = &mut self.state.progress;
        progress.step += 1;
        progress.iterations += self.last.evaluations as u64 - 1;
        progress.supplied_energy += self.last.supplied;
        self.sample_averages();
        let period = balance::period(self.deck, self.domain().comm);
        if period > 0 && self.step().is_multiple_of(period) {
            self.rebalance();
        }
        Ok(())
    }

    pub(super) fn next_step(&self) -> Interval {
        Interval { step: self.step() + 1, part: 1, start: self.time(), dt: self.deck.time.dt }
    }

    /// Covers an interval that has failed as two halves.
    fn halve(&mut self, interval: Interval, failure: Failure) -> Result<()> {
        let halvings = interval.part.ilog2();
        if halvings >= self.deck.solver.retries {
            return Err(Error::Run(failure.describe(interval.step, halvings)));
        }
        log::debug!("halving: {}", failure.describe(interval.step, halvings));
        for half in interval.halves() {
            if let Err(failure) = self.attempt(half)? {
                self.halve(half, failure)?;
            }
        }
        Ok(())
    }

    /// Covers an interval, or else leaves the state as it was.
    fn attempt(&mut self, interval: Interval) -> Result<std::result::Result<(), Failure>> {
        let counts: Vec<usize> =
            self.state.species.iter().map(|particles| particles.len()).collect();
        let mut next_ids = self.state.progress.next_ids.clone();
        let drive =
            self.timed(|timings| &mut timings.push, |this| this.begin(interval, &mut next_ids))?;
        let outcome =
            self.timed(|timings| &mut timings.field, |this| this.advance_potential(&drive));
        Ok(match outcome {
            Ok(trial) => {
                self.state.progress.next_ids = next_ids;
                self.timed(|timings| &mut timings.push, |this| this.accept(&drive, trial));
                Ok(())
            }
            Err(failure) => {
                for (particles, count) in self.state.species.iter_mut().zip(counts) {
                    particles.truncate(count);
                    // The mean fields of a diverged iteration are no guess, and may not be finite.
                    particles.assume_field(drive.applied);
                }
                Err(failure)
            }
        })
    }

    /// Makes the trial the new state.
    fn accept(&mut self, drive: &Drive, trial: Trial) {
        let Machinery { domain, pusher, .. } = &mut self.machinery;
        let landing = pusher.land(domain, &mut self.state.species);
        self.book_particles(drive, &trial, landing);
        let wall_charges = self.stock.wall_charges;
        add_scaled(&mut self.state.potential, 1.0, &trial.change);
        self.state.progress.wall_potentials = drive.walls;
        self.state.progress.background += drive.born.background;
        self.take_stock();
        self.book_fields(drive, trial, wall_charges);
    }

    pub(super) fn take_stock(&mut self) {
        self.stock = Stock::take(self.deck, &mut self.machinery, &mut self.state);
    }

    /// Sorts each species about as often as it takes its particles to stray a few cells.
    fn sort_particles(&mut self) {
        const STRAY_CELLS: f64 = 4.0;
        let (step, domain) = (self.step() + 1, &self.machinery.domain);
        let motions = motions(self.deck, &domain.grid, self.deck.time.dt);
        for (s, particles) in self.state.species.iter_mut().enumerate() {
            let response = motions[s].response();
            let spread = response.spread(self.stock.species[s].totals.covariance(true));
            let steps = STRAY_CELLS / (0..3).map(|a| spread[a][a].abs()).sum::<f64>().sqrt();
            if step.is_multiple_of((steps as u64).clamp(4, 64).next_power_of_two()) {
                particles.sort(&domain.owned);
            }
        }
    }

    /// Books the time that `work` takes to a phase, less what is booked elsewhere meanwhile.
    pub(super) fn timed<R>(
        &mut self,
        phase: fn(&mut Timings) -> &mut f64,
        work: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let booked = |this: &Self| {
            this.timings.push + this.timings.field + this.domain().comm.traffic().seconds
        };
        let (start, before) = (Instant::now(), booked(self));
        let result = work(self);
        *phase(&mut self.timings) += start.elapsed().as_secs_f64() - (booked(self) - before);
        result
    }
}
