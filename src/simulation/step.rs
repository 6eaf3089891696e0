//! The implicit step: ε0∇²(φⁿ⁺¹ − φⁿ) = Δt ∇·j − ρ_born, with j from orbits in the mean field.

use std::time::Instant;

use super::convergence::Failure;
use super::potential::Trial;
use super::start::wall_potentials;
use super::stock::Stock;
use super::{Machinery, Simulation, Timings, balance};
use crate::error::{Error, Result};
use crate::field::vectors::{add_scaled, dot, plus_scaled};
use crate::mesh::{Cell, Mirror};
use crate::orbit::{Moment, Motion};
use crate::parallel::Domain;
use crate::particles::Interval;

/// What happened in a step, summed over its parts if it was halved.
pub struct Account {
    pub evaluations: usize,
    pub energy_before: f64,
    pub supplied: f64,
    /// The kinetic energy of the particles born.
    pub energy_born: f64,
    /// On own cells: ρⁿ − Δt ∇·j + ρ_born, which is ρⁿ⁺¹ if charge is conserved.
    pub expected_charge: Vec<f64>,
    pub charge_scale_before: f64,
    /// Per axis, over the wide guarded region: see [`crate::orbit::Pusher::push_particles`].
    pub flux: Vec<Vec<f64>>,
    /// φ halfway through the step, over the wide guarded region.
    pub mid_potential: Vec<f64>,
    /// Where each orbit with substeps ended, and how many it took.
    pub substeps: Vec<(Cell, f64)>,
}

impl Account {
    /// Before anything has happened.
    pub fn idle(domain: &Domain, stock: &Stock) -> Self {
        Self {
            evaluations: 0,
            energy_before: stock.total_energy(),
            supplied: 0.0,
            energy_born: 0.0,
            expected_charge: stock.charge.clone(),
            charge_scale_before: stock.charge_scale,
            flux: vec![vec![0.0; domain.wide.guarded.len()]; domain.grid.dimensions],
            mid_potential: Vec::new(),
            substeps: Vec::new(),
        }
    }
}

/// What drives an interval, besides the plasma itself.
pub struct Drive {
    pub motions: Vec<Motion>,
    /// The walls' potentials at its end.
    pub walls: [f64; 6],
    /// The charge density born, on own cells, with its rms and the kinetic energy born.
    pub born_charge: Vec<f64>,
    pub born: [f64; 2],
    /// What the neutralizing background gains with it.
    background: f64,
}

impl Simulation<'_> {
    /// Takes one step. If that fails, the state is as it was before.
    pub fn advance(&mut self) -> Result<()> {
        let whole =
            Interval { step: self.step() + 1, part: 1, start: self.time(), dt: self.deck.time.dt };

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
                    particles.field.iter_mut().for_each(|field| field.fill(0.0));
                }
                Err(failure)
            }
        })
    }

    /// Adds the particles that are born in the interval, and readies the mover.
    pub(super) fn begin(&mut self, interval: Interval, next_ids: &mut [u64]) -> Result<Drive> {
        let (deck, Machinery { domain, pusher, sources, .. }) = (self.deck, &mut self.machinery);
        let Domain { comm, grid, narrow, .. } = &*domain;
        let walls = wall_potentials(deck, interval.start + interval.dt)?;
        let mut newborn = sources.draw(domain, interval, next_ids)?;
        let (mut born_charge, mut born, mut background) = (Vec::new(), [0.0; 2], 0.0);
        if !deck.sources.is_empty() {
            let (mut charge, mut sums) = (vec![0.0; narrow.guarded.len()], [0.0; 3]);
            for (s, born) in newborn.iter_mut().enumerate() {
                let (census, unit) = (
                    pusher.census(domain, &mut born.particles, Moment::Number),
                    deck.species[s].charge / grid.cell_volume(),
                );
                add_scaled(&mut charge, unit, &census.smooth);
                add_scaled(
                    &mut sums,
                    1.0,
                    &[
                        unit * census.totals.weight,
                        unit * unit * dot(&census.smooth, &census.smooth),
                        0.5 * deck.species[s].mass * census.totals.speed_squared(),
                    ],
                );
                born.particles.iter().for_each(|particle| self.state.species[s].push(&particle));
            }
            comm.sum(&mut sums);
            born = [(sums[1] / grid.cell_count()).sqrt(), sums[2]];
            born_charge = narrow.sum(comm, charge, Mirror::images(grid));
            if !grid.has_conductor() {
                background = -sums[0] / grid.cell_count();
                born_charge.iter_mut().for_each(|charge| *charge += background);
            }
        }
        let motions: Vec<Motion> =
            deck.species.iter().map(|s| Motion::new(s, &deck.fields, grid, interval.dt)).collect();
        pusher.begin(
            &mut self.state.species,
            &motions,
            newborn.into_iter().map(|born| born.times).collect(),
        );
        Ok(Drive { motions, walls, born_charge, born, background })
    }

    /// Makes the trial the new state, and books the energy that came from outside.
    fn accept(&mut self, drive: &Drive, trial: Trial) {
        let Machinery { domain, pusher, .. } = &mut self.machinery;
        let mut landing = pusher.land(domain, &mut self.state.species);
        let (walls_before, wall_charges_before) =
            (self.state.progress.wall_potentials, self.stock.wall_charges);
        let mid_walls: [f64; 6] =
            std::array::from_fn(|side| 0.5 * (walls_before[side] + drive.walls[side]));

        // Newborn charge brings its potential energy. The part of a particle's shape that lies
        // behind an electrode sees that electrode's potential in its images.
        let Domain { comm, grid, wide, .. } = &*domain;
        let mut supplied = landing.applied_work;
        if !drive.born_charge.is_empty() {
            supplied +=
                dot(&plus_scaled(&self.state.potential, 0.5, &trial.change), &drive.born_charge)
                    * grid.cell_volume();
        }
        if mid_walls != [0.0; 6] {
            let mut electrodes = vec![0.0; wide.guarded.len()];
            Mirror::potential(grid, mid_walls).reflect(grid, &wide.guarded, &mut electrodes);
            supplied -= dot(&electrodes, &trial.inflow) * grid.cell_volume();
        }
        let absorbed = landing.absorbed.as_flattened_mut();
        comm.sum_all([std::slice::from_mut(&mut supplied), absorbed.as_flattened_mut()]);
        for (total, [number, energy]) in
            self.state.progress.absorbed.as_flattened_mut().iter_mut().zip(absorbed)
        {
            *total = [total[0] + *number, total[1] + *energy];
            supplied -= *energy;
        }

        add_scaled(&mut self.state.potential, 1.0, &trial.change);
        self.state.progress.wall_potentials = drive.walls;
        self.state.progress.background += drive.background;
        self.take_stock();
        // The power supplies move charge onto the electrodes.
        supplied +=
            dot(&mid_walls, &plus_scaled(&self.stock.wall_charges, -1.0, &wall_charges_before));

        let last = &mut self.last;
        last.supplied += supplied + drive.born[1];
        last.energy_born += drive.born[1];
        add_scaled(&mut last.expected_charge, 1.0, &trial.gained);
        last.flux.iter_mut().zip(&trial.flux).for_each(|(sum, flux)| add_scaled(sum, 1.0, flux));
        last.mid_potential = trial.mid_potential;
        last.substeps.append(&mut landing.substeps);
    }

    pub(super) fn take_stock(&mut self) {
        self.stock = Stock::take(self.deck, &mut self.machinery, &mut self.state);
    }

    /// Sorts each species about as often as it takes its particles to stray a few cells.
    fn sort_particles(&mut self) {
        const STRAY_CELLS: f64 = 4.0;
        let (step, domain) = (self.step() + 1, &self.machinery.domain);
        for (s, particles) in self.state.species.iter_mut().enumerate() {
            let response = Motion::new(
                &self.deck.species[s],
                &self.deck.fields,
                &domain.grid,
                self.deck.time.dt,
            )
            .response();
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

impl Failure {
    fn describe(&self, step: u64, halvings: u32) -> String {
        let Self { updates, residual, lost_orbits } = self;
        let cause = match lost_orbits {
            true => "some particles move too fast for even the shortest substeps; the residual is",
            false => "the residual is still",
        };
        format!(
            "step {step} did not converge: {cause} {residual:.2e} of the first one after {updates} updates, \
             with the step halved {halvings} times. Lower time.dt, or raise solver.max_iterations or solver.retries"
        )
    }
}
