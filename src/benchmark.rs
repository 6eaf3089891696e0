//! Access to single kernels, for this crate's own benchmarks. It is no part of the public interface.

use std::path::Path;

use crate::deck::{Deck, examples};
use crate::parallel::Comm;
use crate::simd::Simd;
use crate::simulation::Simulation;

pub use crate::simulation::Kernels;

/// Runs a bundled deck to its end on one rank with each instruction set, and hands its kernels
/// to `measure` with the name of the set.
///
/// # Panics
/// If the deck does not run.
pub fn with_kernels(
    example: &str,
    overrides: &[String],
    mut measure: impl FnMut(&str, &mut Kernels),
) {
    let comm = Comm::solo();
    let text = examples::get(example).expect("a bundled deck");
    let deck = Deck::parse(text, Path::new(example), overrides).expect("a valid deck");
    for simd in Simd::available() {
        let mut simulation = Simulation::new(&deck, &comm, simd, Vec::new()).expect("a start");
        while simulation.step() < simulation.last_step() {
            simulation.advance().expect("a step");
        }
        measure(simd.name(), &mut Kernels::new(simulation));
    }
}
