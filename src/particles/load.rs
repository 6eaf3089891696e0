//! The initial particles. Their ids and states do not depend on the ranks or threads.
//!
//! Explicit particles take the first ids, then come those from a file, then the profile's.

use std::ops::Range;

use super::maxwellian::Thermal;
use super::profile::Field;
use super::quota::Quota;
use super::random::{Lattice, Stream, halton};
use super::{Particle, Particles};
use crate::deck::{Deck, Loading, Marker, Profile, Weighting};
use crate::error::{Error, Result};
use crate::mesh::{Cell, Grid};
use crate::parallel::{Domain, threads};

/// Particles that the threads make between two appends to the species.
const CHUNK: u64 = 1 << 12;

/// Loads one species, and returns it with its first free id. Some of its particles may lie in
/// other ranks' cells. Collective.
pub fn load(
    deck: &Deck,
    domain: &Domain,
    index: usize,
    imported: &[Marker],
) -> Result<(Particles, u64)> {
    let (Domain { comm, grid, .. }, species) = (domain, &deck.species[index]);
    let mut particles = Particles::new(grid.dimensions, index);
    let from_marker = |(marker, id): (&Marker, u64)| {
        let (cell, offset) = grid.locate(marker.position);
        Particle {
            cell,
            offset,
            velocity: marker.velocity,
            weight: marker.weight,
            id,
            ..Particle::default()
        }
    };
    let explicit = species.particles.iter().zip(0..).map(from_marker);
    explicit
        .filter(|particle| domain.owned.contains(particle.cell))
        .for_each(|particle| particles.push(&particle));

    comm.agree(imported.iter().try_for_each(|marker| check_inside(grid, &species.name, marker)))?;
    let counts = comm.gather(imported.len() as u64);
    let first = |rank: usize| species.particles.len() as u64 + counts[..rank].iter().sum::<u64>();
    imported
        .iter()
        .zip(first(comm.rank())..)
        .map(from_marker)
        .for_each(|particle| particles.push(&particle));

    let mut next_id = first(comm.size());
    if let Some(profile) = &species.profile {
        let owner = format!("species \"{}\"", species.name);
        let loader = Loader::new(deck, grid, index, profile, &owner, next_id);
        next_id += loader.fill(domain, &mut particles)?;
    }
    Ok((particles, next_id))
}

/// Roughly how many particles of a profile each own cell will get. Collective.
pub fn expected_counts(domain: &Domain, profile: &Profile) -> Vec<f64> {
    let centre = |cell| profile.density.eval(domain.grid.position(cell, [0.0; 3]), 0.0);
    let density: Vec<f64> = domain
        .owned
        .cells()
        .map(centre)
        .map(|n| if n.is_finite() { n.max(0.0) } else { 0.0 })
        .collect();
    match profile.weighting {
        Weighting::Density => density
            .iter()
            .map(|&n| f64::from(n > 0.0) * profile.particles_per_cell as f64)
            .collect(),
        Weighting::Equal => {
            let quota = Quota::new(domain, &density, profile.particles_per_cell);
            quota.numbers.iter().map(|numbers| (numbers.end - numbers.start) as f64).collect()
        }
    }
}

fn check_inside(grid: &Grid, species: &str, marker: &Marker) -> Result<()> {
    let inside = (0..grid.dimensions).all(|a| {
        let cells = (marker.position[a] - grid.lower[a]) / grid.spacing[a];
        // Single-precision files put particles a little outside.
        let slack = if grid.periodic[a] { f64::MAX } else { 1e-6 * f64::from(grid.cells[a]) };
        -slack <= cells && cells <= f64::from(grid.cells[a]) + slack
    });
    let place = || grid.describe(marker.position);
    inside.then_some(()).ok_or_else(|| {
        Error::Input(format!(
            "the particles_file of species \"{species}\" has a particle outside the box, at {}",
            place()
        ))
    })
}

struct Loader<'a> {
    grid: &'a Grid,
    profile: &'a Profile,
    density: Field<'a>,
    displacement: [Field<'a>; 3],
    thermal: Thermal<'a>,
    stream: Stream,
    first_id: u64,
}

impl<'a> Loader<'a> {
    fn new(
        deck: &Deck,
        grid: &'a Grid,
        index: usize,
        profile: &'a Profile,
        owner: &'a str,
        first_id: u64,
    ) -> Self {
        let field = |key| move |expression| Field { expression, grid, key, owner };
        Self {
            grid,
            profile,
            density: field("density")(&profile.density),
            displacement: profile.displacement.each_ref().map(field("displacement")),
            thermal: Thermal::new(deck, grid, index, &profile.velocities, owner),
            stream: Stream::new(deck.seed).named("load").branch(index as u64),
            first_id,
        }
    }

    /// Loads the own cells, and returns how many ids the whole mesh has taken.
    fn fill(&self, domain: &Domain, particles: &mut Particles) -> Result<u64> {
        let Domain { comm, grid, owned, .. } = domain;
        let per_cell = self.profile.particles_per_cell as u64;
        let (numbers, weight) = match self.profile.weighting {
            Weighting::Density => {
                let firsts = owned.cells().map(|cell| grid.region().index(cell) as u64 * per_cell);
                (firsts.map(|first| first..first + per_cell).collect(), None)
            }
            Weighting::Equal => {
                let means = owned.cells().map(|cell| Ok(self.density.in_cell(cell, 0.0)?.mean()));
                let means: Vec<f64> = comm.agree(means.collect())?;
                let quota = Quota::new(domain, &means, self.profile.particles_per_cell);
                (quota.numbers, Some(quota.density_per_particle * grid.cell_volume()))
            }
        };
        let cells: Vec<(Cell, Range<u64>)> = owned.cells().zip(numbers).collect();
        let mut chunks = cells.chunks((CHUNK / per_cell).max(1) as usize * threads::count());
        comm.agree(chunks.try_for_each(|cells| {
            let parts =
                threads::map(cells.chunks(cells.len().div_ceil(threads::count())), |cells| {
                    let mut made = Vec::with_capacity(CHUNK as usize);
                    cells.iter().try_for_each(|(cell, numbers)| {
                        self.fill_cell(*cell, numbers.clone(), weight, &mut made)
                    })?;
                    Ok(made)
                });
            parts.into_iter().try_for_each(|part: Result<Vec<Particle>>| {
                part.map(|made| particles.extend(&made))
            })
        }))?;
        Ok(grid.region().len() as u64 * per_cell)
    }

    /// With `equal_weight` positions follow the density; without, weights do.
    fn fill_cell(
        &self,
        cell: Cell,
        numbers: Range<u64>,
        equal_weight: Option<f64>,
        made: &mut Vec<Particle>,
    ) -> Result<()> {
        let (grid, count) = (self.grid, numbers.end - numbers.start);
        if count == 0 {
            return Ok(());
        }
        let (lattice, shift) =
            (Lattice::new(count, grid.dimensions), self.stream.named("quiet").triple(0));
        let shape = equal_weight
            .map(|weight| self.density.in_cell(cell, 0.0).map(|shape| (shape, weight)))
            .transpose()?;
        for (number, k) in numbers.zip(0..) {
            let (for_position, for_velocity) = match self.profile.loading {
                Loading::Quiet => (lattice.point(k), halton(number, shift)),
                Loading::Random => {
                    (self.stream.branch(number).triple(0), self.stream.branch(number).triple(3))
                }
            };
            let offset = match &shape {
                Some((shape, _)) => self.density.place(shape, cell, 0.0, for_position)?,
                None => for_position.map(|u| u - 0.5),
            };
            let position = grid.position(cell, offset);
            let weight = match shape {
                Some((_, weight)) => weight,
                None => {
                    self.density.non_negative(position, 0.0)? * grid.cell_volume() / count as f64
                }
            };
            if weight > 0.0 {
                let velocity = self.thermal.velocity(position, 0.0, for_velocity)?;
                let mut particle = Particle {
                    velocity,
                    weight,
                    id: self.first_id + number,
                    ..Particle::default()
                };
                for a in 0..grid.dimensions {
                    let moved = self.displacement[a].finite(position, 0.0)? / grid.spacing[a];
                    (particle.cell[a], particle.offset[a]) =
                        grid.bring_inside(a, cell[a].into(), offset[a] + moved);
                }
                made.push(particle);
            }
        }
        Ok(())
    }
}
