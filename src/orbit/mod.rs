//! The particle mover: Crank-Nicolson orbits along straight chords, and what they deposit.
//!
//! Lengths here are in cells, times in steps, and the field in potential per cell.

mod arena;
mod census;
mod chords;
mod columns;
mod course;
mod crew;
mod field_table;
mod forecast;
mod grazing;
mod held;
mod landing;
mod motion;
mod pusher;
mod quartic;
mod scene;
mod segment;
mod share;
mod substeps;
mod tally;
#[cfg(test)]
mod tests;
mod walls;
mod whole_step;

pub use census::{Moment, Totals};
pub use landing::Landing;
pub use motion::{Motion, Response};
pub use pusher::Pusher;
pub use scene::Picard;
