mod region;

pub use region::{Cell, Region};
