//! A run: its state, the implicit step, and what is measured on it.

mod balance;
mod convergence;
mod drive;
mod history;
mod kernels;
mod ledger;
mod meshes;
mod potential;
mod records;
mod start;
mod step;
mod stock;
mod survey;

pub use kernels::Kernels;
pub use records::*;
pub use survey::Survey;

use crate::deck::Deck;
use crate::field::Preconditioner;
use crate::mesh::{Decomposition, Grid, Region};
use crate::orbit::Pusher;
use crate::parallel::Domain;
use crate::particles::{Particles, Sources};
use crate::simd::Simd;
use ledger::Account;
use stock::Stock;

/// Everything that a checkpoint holds.
#[derive(Clone)]
struct State {
    progress: Progress,
    species: Vec<Particles>,
    /// φ on own cells.
    potential: Vec<f64>,
    /// The sums of the open window of time averages; empty before its first sample.
    averages: Vec<Vec<f64>>,
}

/// What is built for one decomposition.
struct Machinery<'a> {
    domain: Domain<'a>,
    pusher: Pusher,
    preconditioner: Preconditioner<'a>,
    sources: Sources<'a>,
}

/// Methods are collective, unless they only return a part of the state.
pub struct Simulation<'a> {
    deck: &'a Deck,
    simd: Simd,
    /// The decomposition without load balancing.
    even: Decomposition,
    machinery: Machinery<'a>,
    state: State,
    stock: Stock,
    last: Account,
    timings: Timings,
}

impl Simulation<'_> {
    pub fn step(&self) -> u64 {
        self.state.progress.step
    }

    pub fn time(&self) -> f64 {
        self.state.progress.clock.time(self.step())
    }

    pub fn last_step(&self) -> u64 {
        let clock = self.state.progress.clock;
        self.deck.time.last_step(clock.first_step, clock.first_time)
    }

    pub fn grid(&self) -> &Grid {
        &self.domain().grid
    }

    /// This rank's cells, of which there may be none.
    pub fn region(&self) -> Region {
        self.domain().owned
    }

    /// Ranks along each axis.
    pub fn decomposition(&self) -> Vec<usize> {
        self.even.slices()[..self.grid().dimensions].to_vec()
    }

    pub fn species(&self) -> &[Particles] {
        &self.state.species
    }

    pub fn progress(&self) -> Progress {
        self.state.progress.clone()
    }

    pub fn mesh_state(&self) -> MeshState {
        let averages = self
            .state
            .averages
            .iter()
            .enumerate()
            .map(|(k, sum)| (format!("average_{k}"), sum.clone()));
        let arrays =
            [("phi".into(), self.state.potential.clone())].into_iter().chain(averages).collect();
        MeshState { region: self.region(), arrays }
    }

    pub fn timings(&self) -> Timings {
        self.timings
    }

    /// The largest rank's particle count over the mean.
    pub fn imbalance(&self) -> f64 {
        let (comm, count) =
            (self.domain().comm, self.species().iter().map(Particles::len).sum::<usize>() as f64);
        let (most, mean) = (comm.max_of(count), comm.sum_of(count) / comm.size() as f64);
        if mean > 0.0 { most / mean } else { 1.0 }
    }

    fn domain(&self) -> &Domain<'_> {
        &self.machinery.domain
    }
}
