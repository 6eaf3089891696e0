mod comm;

pub use comm::{Cargo, Comm, Traffic};
