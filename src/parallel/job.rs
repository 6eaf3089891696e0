//! Joining a job, and ending it from one rank.

use super::Comm;
use crate::error::Result;

/// Launchers of MPI jobs set at least one of these.
const LAUNCHER_VARIABLES: [&str; 7] = [
    "OMPI_COMM_WORLD_SIZE",
    "PMIX_RANK",
    "PMI_RANK",
    "PMI_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "PALS_RANKID",
    "ALPS_APP_PE",
];

/// Starts MPI under a launcher. Without one the process runs alone, and is spared MPI's start-up.
pub fn join_job() -> Result<Comm> {
    let launched = LAUNCHER_VARIABLES.iter().any(|name| std::env::var_os(name).is_some());
    if launched { Comm::world() } else { Ok(Comm::solo()) }
}

/// Ends every rank with exit status 1, whatever the others are doing. For the main thread only.
pub fn abort_job() -> ! {
    if mpi::environment::is_initialized() && !mpi::environment::is_finalized() {
        use mpi::traits::Communicator;
        mpi::topology::SimpleCommunicator::world().abort(1);
    }
    std::process::exit(1)
}
