//! Joining a job, and ending it from one rank.

use super::Comm;
use crate::error::{Error, Result};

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
    let comm = if launched { Comm::world()? } else { Comm::solo() };
    // Slurm's default on some systems starts tasks that know nothing of each other.
    let tasks = std::env::var("SLURM_STEP_NUM_TASKS")
        .ok()
        .and_then(|tasks| tasks.parse().ok())
        .unwrap_or(1);
    if comm.size() == 1 && tasks > 1 && std::env::var_os("OMPI_COMM_WORLD_SIZE").is_none() {
        return Err(Error::Input(format!(
            "srun started {tasks} tasks that MPI has not joined. Use srun --mpi=pmix (see srun --mpi=list) \
         or mpirun; for independent runs, unset SLURM_STEP_NUM_TASKS"
        )));
    }
    Ok(comm)
}

/// Ends every rank with exit status 1, whatever the others are doing. For the main thread only.
pub fn abort_job() -> ! {
    if mpi::environment::is_initialized() && !mpi::environment::is_finalized() {
        use mpi::traits::Communicator;
        mpi::topology::SimpleCommunicator::world().abort(1);
    }
    std::process::exit(1)
}
