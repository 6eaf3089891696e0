mod store;

pub use store::{Particle, Particles};
