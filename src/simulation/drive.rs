//! What acts on the plasma from outside during a step: applied fields, electrodes and sources.

use super::{Machinery, Simulation};
use crate::deck::{Boundary, Deck};
use crate::error::{Error, Result};
use crate::field::vectors::{add_scaled, dot};
use crate::mesh::{Grid, Mirror, side_name};
use crate::orbit::{Moment, Motion};
use crate::parallel::Domain;
use crate::particles::{Interval, Particles};

pub struct Drive {
    /// Per species.
    pub motions: Vec<Motion>,
    /// See [`applied_field`].
    pub applied: [f64; 3],
    /// The walls' potentials at the end of the interval, and halfway through it.
    pub walls: [f64; 6],
    pub mid_walls: [f64; 6],
    pub born: Born,
}

/// What the sources add.
#[derive(Default)]
pub struct Born {
    /// On own cells, with the background; empty without sources.
    pub charge: Vec<f64>,
    /// The rms of Σ|ρ_species|.
    pub charge_scale: f64,
    pub kinetic_energy: f64,
    /// What the neutralizing background gains.
    pub background: f64,
}

impl Simulation<'_> {
    /// Adds the particles that are born in the interval, and readies the mover.
    pub(super) fn begin(&mut self, interval: Interval, next_ids: &mut [u64]) -> Result<Drive> {
        let walls = wall_potentials(self.deck, interval.start + interval.dt)?;
        let mid_walls = std::array::from_fn(|side| {
            0.5 * (self.state.progress.wall_potentials[side] + walls[side])
        });
        let newborn = self.machinery.sources.draw(&self.machinery.domain, interval, next_ids)?;
        let (mut particles, times): (Vec<_>, _) =
            newborn.into_iter().map(|born| (born.particles, born.times)).unzip();
        let born =
            if self.deck.sources.is_empty() { Born::default() } else { self.weigh(&mut particles) };
        let applied = applied_field(self.deck, self.grid());
        for (species, born) in self.state.species.iter_mut().zip(&mut particles) {
            born.assume_field(applied);
            species.extend(&born.iter().collect::<Vec<_>>());
        }
        let motions = motions(self.deck, self.grid(), interval.dt);
        self.machinery.pusher.begin(&mut self.state.species, &motions, times);
        Ok(Drive { motions, applied, walls, mid_walls, born })
    }

    fn weigh(&mut self, newborn: &mut [Particles]) -> Born {
        let Machinery { domain, pusher, .. } = &mut self.machinery;
        let Domain { comm, grid, narrow, .. } = &*domain;
        let [mut net, mut gross] = [(); 2].map(|()| vec![0.0; narrow.guarded.len()]);
        let (mut total, mut kinetic_energy) = (0.0, 0.0);
        for (particles, species) in newborn.iter_mut().zip(&self.deck.species) {
            let (census, unit) = (
                pusher.census(domain, particles, Moment::Number),
                species.charge / grid.cell_volume(),
            );
            add_scaled(&mut net, unit, &census.smooth);
            add_scaled(&mut gross, unit.abs(), &census.smooth);
            total += unit * census.totals.weight;
            kinetic_energy += 0.5 * species.mass * census.totals.speed_squared();
        }
        let (mut charge, gross) =
            (narrow.sum(comm, net, Mirror::images(grid)), narrow.sum(comm, gross, Mirror::EVEN));
        let mut sums = [total, kinetic_energy, dot(&gross, &gross)];
        comm.sum(&mut sums);
        let [total, kinetic_energy, squares] = sums;
        let background = if grid.has_conductor() { 0.0 } else { -total / grid.cell_count() };
        charge.iter_mut().for_each(|charge| *charge += background);
        Born {
            charge,
            charge_scale: (squares / grid.cell_count()).sqrt(),
            kinetic_energy,
            background,
        }
    }
}

pub fn motions(deck: &Deck, grid: &Grid, dt: f64) -> Vec<Motion> {
    deck.species.iter().map(|species| Motion::new(species, &deck.fields, grid, dt)).collect()
}

/// The deck's electric field in the mover's units: potential per cell.
pub fn applied_field(deck: &Deck, grid: &Grid) -> [f64; 3] {
    [0, 1, 2].map(|a| deck.fields.electric[a] * grid.spacing[a])
}

/// The potential of each side; zero where there is no conductor.
pub fn wall_potentials(deck: &Deck, time: f64) -> Result<[f64; 6]> {
    let mut potentials = [0.0; 6];
    for side in 0..2 * deck.boundaries.len() {
        if let Boundary::Walls(walls) = &deck.boundaries[side / 2]
            && let Some(potential) = &walls[side % 2].potential
        {
            potentials[side] = potential.eval([0.0; 3], time);
            if !potentials[side].is_finite() {
                let (name, value) = (side_name(side), potentials[side]);
                return Err(Error::Input(format!(
                    "the potential of boundaries.{name} is {value} at t = {time:e}"
                )));
            }
        }
    }
    Ok(potentials)
}
