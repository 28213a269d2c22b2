#!/bin/bash
# One solve that outlives the job's time limit: shortly before it, the run saves its state and the job
# queues itself again.
#
#   sbatch solve.sbatch CASE OUT [options of hpcwind solve]
#
# Submit from a shell in which `hpcwind` is on the PATH. Options given to sbatch override those below.
#SBATCH --job-name=hpcwind-solve
#SBATCH --ntasks=4
#SBATCH --cpus-per-task=2
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
case=${1:?give a case} out=${2:?give an output folder}
shift 2

# --mpi must fit your MPI (see `srun --mpi=list`). -K ends all the ranks if one dies.
# The time limit is for each job; the search ends sooner when the gap closes.
srun --mpi="${HPCWIND_MPI:-pmi2}" -K --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    hpcwind solve --out "$out" --resume --time-limit 1e7 "$@" -- "$case" &
step=$!

# Without the trap USR1 would kill this shell. srun passes it on to the ranks.
warned=no
trap 'warned=yes; kill -USR1 $step' USR1
wait $step; status=$?
if [ $warned = yes ]; then
    wait $step
    scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
