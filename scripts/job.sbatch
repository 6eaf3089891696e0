#!/bin/bash
# A run that outlasts the time limit: it checkpoints on Slurm's warning, and requeues itself.
#
#   sbatch --ntasks=64 --time=12:00:00 scripts/job.sbatch DECK OUTPUT_FOLDER [OPTION...]
#
# APDPIC_MPI names the program, and APDPIC_LAUNCHER what starts it, such as "mpirun".
#
#SBATCH --job-name=apdpic
#SBATCH --requeue
#SBATCH --open-mode=append
# Seconds before the limit: enough for one step, its dumps and a checkpoint.
#SBATCH --signal=B:USR1@300
set -u

if (($# < 2)); then
    echo 'usage: sbatch job.sbatch DECK OUTPUT_FOLDER [OPTION...]' >&2
    exit 2
fi
deck=$1 output=$2
read -ra launcher <<<"${APDPIC_LAUNCHER:-srun --mpi=pmix --kill-on-bad-exit}"
# Some versions of srun do not inherit this from the job.
export SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}

# With no checkpoint, --restart begins at step 0, so every launch has the same command line.
"${launcher[@]}" "${APDPIC_MPI:-apdpic-mpi}" --output="$output" --restart \
    --threads="$SRUN_CPUS_PER_TASK" "${@:3}" -- "$deck" &
job=$!

# The shell runs a trap only between commands, hence the job in the background.
warned=false
trap 'warned=true interrupted=true; kill -USR1 $job' USR1
interrupted=true
while $interrupted; do
    interrupted=false
    wait $job
    status=$?
done

# A run that has finished, has failed or was stopped by hand stays out of the queue.
if $warned && ((status == 0)) && grep -q '"status": "stopped"' -- "$output/summary.json"; then
    exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
