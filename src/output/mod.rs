//! Everything that a run writes or reads back: the only user of HDF5.

mod checkpoint;
mod compatibility;
mod disk;
mod document;
mod folder;
mod h5;
mod import;
mod openpmd;
mod recorder;
mod summary;
mod table;

pub use checkpoint::Checkpoint;
pub use folder::Folder;
pub use h5::start_hdf5;
pub use import::read_particle_files;
pub use recorder::Recorder;
pub use summary::{Costs, Outcome, Summary};

use crate::error::Result;
use crate::parallel::Comm;

/// Does `work` on the first rank, and fails on all ranks if it fails there.
fn on_root(comm: &Comm, work: impl FnOnce() -> Result<()>) -> Result<()> {
    comm.agree(if comm.is_root() { work() } else { Ok(()) })
}

/// This rank's part when `len` items are dealt out in even, contiguous shares.
fn even_share(len: usize, comm: &Comm) -> std::ops::Range<usize> {
    let start = |rank: usize| (len as u128 * rank as u128 / comm.size() as u128) as usize;
    start(comm.rank())..start(comm.rank() + 1)
}
