//! Volume sources. Births depend on the seed, the step and the cell, never on the ranks.

use super::maxwellian::Thermal;
use super::profile::{CellProfile, Field};
use super::random::Stream;
use super::{Particle, Particles};
use crate::deck::Deck;
use crate::error::{Error, Result};
use crate::mesh::{Cell, Grid};
use crate::parallel::Domain;

/// More births than this on one rank in one step is a mistake in the deck.
const MAX_BIRTHS: f64 = 1e8;

/// A step, or a part of one that was halved.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub step: u64,
    /// 1 for the whole step; the halves of part n are 2n and 2n + 1.
    pub part: u64,
    pub start: f64,
    pub dt: f64,
}

impl Interval {
    pub fn halves(&self) -> [Self; 2] {
        let dt = 0.5 * self.dt;
        [0, 1].map(|n| Self {
            part: 2 * self.part + n,
            start: self.start + n as f64 * dt,
            dt,
            ..*self
        })
    }
}

/// The particles of one species born on this rank in an interval.
pub struct Newborn {
    pub particles: Particles,
    /// From 0 to 1 over the interval.
    pub times: Vec<f64>,
}

/// The sources on one rank's cells.
pub struct Sources<'a> {
    deck: &'a Deck,
    names: Vec<String>,
    /// Per source: the own cells where it is not zero, with its rate there.
    active: Vec<Option<Vec<(Cell, CellProfile)>>>,
}

impl<'a> Sources<'a> {
    pub fn new(deck: &'a Deck) -> Self {
        let names = (0..deck.sources.len()).map(|index| format!("source {index}")).collect();
        Self { deck, names, active: vec![None; deck.sources.len()] }
    }

    /// Draws the births of an interval, per species, and takes their ids. Collective.
    pub fn draw(
        &mut self,
        domain: &Domain,
        interval: Interval,
        next_ids: &mut [u64],
    ) -> Result<Vec<Newborn>> {
        let (Domain { comm, grid, .. }, deck) = (domain, self.deck);
        let newborn =
            |s| Newborn { particles: Particles::new(grid.dimensions, s), times: Vec::new() };
        let mut born: Vec<Newborn> = (0..deck.species.len()).map(newborn).collect();
        if deck.sources.is_empty() {
            return Ok(born);
        }
        let counts: Vec<_> =
            (0..deck.sources.len()).map(|source| self.count(domain, source, interval)).collect();
        // Each cell gets a block of ids as long as the most births in any cell.
        let most =
            |counts: &Result<Vec<u64>>| counts.iter().flatten().copied().max().unwrap_or(0) as f64;
        let mut blocks: Vec<f64> = counts.iter().map(most).collect();
        comm.max(&mut blocks);
        let outcome =
            counts.into_iter().zip(blocks).enumerate().try_for_each(|(source, (counts, block))| {
                self.give_birth(grid, source, interval, &counts?, block as u64, next_ids, &mut born)
            });
        comm.agree(outcome.map(|()| born))
    }

    fn rate<'b>(&'b self, grid: &'b Grid, source: usize) -> Field<'b> {
        Field {
            expression: &self.deck.sources[source].rate,
            grid,
            key: "rate",
            owner: &self.names[source],
        }
    }

    fn stream(&self, source: usize, interval: Interval) -> Stream {
        Stream::new(self.deck.seed)
            .named("source")
            .branch(source as u64)
            .branch(interval.step)
            .branch(interval.part)
    }

    /// The births in each active cell: the expected number, rounded up or down at random.
    fn count(&mut self, domain: &Domain, source: usize, interval: Interval) -> Result<Vec<u64>> {
        let (grid, rate) = (&domain.grid, self.rate(&domain.grid, source));
        if self.active[source].is_none() || rate.expression.depends_on_time() {
            let sample = |cell| Ok((cell, rate.in_cell(cell, interval.start + 0.5 * interval.dt)?));
            let cells = domain
                .owned
                .cells()
                .map(sample)
                .filter(|cell| !matches!(cell, Ok((_, rate)) if rate.mean() == 0.0));
            self.active[source] = Some(cells.collect::<Result<_>>()?);
        }
        let per_rate = grid.cell_volume() * interval.dt / self.deck.sources[source].weight;
        let (active, stream) =
            (self.active[source].iter().flatten(), self.stream(source, interval));
        let expected = per_rate * active.clone().map(|(_, rate)| rate.mean()).sum::<f64>();
        if expected > MAX_BIRTHS {
            return Err(Error::Input(format!(
                "source {source} would add {expected:.1e} particles to one rank in step {}; raise its weight",
                interval.step
            )));
        }
        let count = |(cell, rate): &(Cell, CellProfile)| {
            (rate.mean() * per_rate + stream.uniform(grid.region().index(*cell) as u64)) as u64
        };
        Ok(active.map(count).collect())
    }

    #[expect(clippy::too_many_arguments, reason = "the inputs and the two outputs of one draw")]
    fn give_birth(
        &self,
        grid: &Grid,
        source: usize,
        interval: Interval,
        counts: &[u64],
        block: u64,
        next_ids: &mut [u64],
        born: &mut [Newborn],
    ) -> Result<()> {
        let (rate, middle) = (self.rate(grid, source), interval.start + 0.5 * interval.dt);
        let (stream, deck) = (self.stream(source, interval).named("births"), self.deck);
        for (member, (s, velocities)) in deck.sources[source].species.iter().enumerate() {
            let thermal = Thermal::new(deck, grid, *s, velocities, &self.names[source]);
            for (&(cell, ref shape), &count) in self.active[source].iter().flatten().zip(counts) {
                let index = grid.region().index(cell) as u64;
                for k in 0..count {
                    // Place and time are the same for every species of the source.
                    let draws = stream.branch(index).branch(k);
                    let offset = rate.place(shape, cell, middle, draws.triple(0))?;
                    let velocity = thermal.velocity(
                        grid.position(cell, offset),
                        middle,
                        draws.triple(4 + 3 * member as u64),
                    )?;
                    let (weight, id) =
                        (deck.sources[source].weight, next_ids[*s].wrapping_add(index * block + k));
                    born[*s].particles.push(&Particle {
                        cell,
                        offset,
                        velocity,
                        weight,
                        id,
                        ..Particle::default()
                    });
                    born[*s].times.push(
                        ((k as f64 + draws.uniform(3)) / count as f64).min(1.0 - f64::EPSILON),
                    );
                }
            }
            next_ids[*s] = next_ids[*s].wrapping_add(grid.region().len() as u64 * block);
        }
        Ok(())
    }
}
