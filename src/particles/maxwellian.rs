//! Drifting Maxwellian velocities.

use super::profile::Field;
use super::random::normal_quantile;
use crate::deck::{Deck, Maxwellian};
use crate::error::Result;
use crate::mesh::Grid;

pub struct Thermal<'a> {
    temperature: [Field<'a>; 3],
    drift: [Field<'a>; 3],
    /// v_th² per unit of temperature.
    scale: f64,
}

impl<'a> Thermal<'a> {
    pub fn new(
        deck: &Deck,
        grid: &'a Grid,
        species: usize,
        velocities: &'a Maxwellian,
        owner: &'a str,
    ) -> Self {
        let field = |key| move |expression| Field { expression, grid, key, owner };
        Self {
            temperature: velocities.temperature.each_ref().map(field("temperature")),
            drift: velocities.drift.each_ref().map(field("drift")),
            scale: deck.units.energy_per_temperature() / deck.species[species].mass,
        }
    }

    /// The drift and the thermal speed along each axis.
    pub fn at(&self, position: [f64; 3], time: f64) -> Result<([f64; 3], [f64; 3])> {
        let (mut drift, mut speed) = ([0.0; 3], [0.0; 3]);
        for a in 0..3 {
            drift[a] = self.drift[a].finite(position, time)?;
            speed[a] = (self.scale * self.temperature[a].non_negative(position, time)?).sqrt();
        }
        Ok((drift, speed))
    }

    /// The velocity that three `uniform` numbers pick.
    pub fn velocity(&self, position: [f64; 3], time: f64, uniform: [f64; 3]) -> Result<[f64; 3]> {
        let (drift, speed) = self.at(position, time)?;
        let thermal =
            |a: usize| if speed[a] > 0.0 { speed[a] * normal_quantile(uniform[a]) } else { 0.0 };
        Ok([0, 1, 2].map(|a| drift[a] + thermal(a)))
    }
}
