#!/bin/bash
# One solve that outlives the job's time limit: shortly before it, the run saves its state and the job
# queues itself again. The gap of a large farm never closes, so it does that at most $HPCWIND_REQUEUES
# times, 3 by default.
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

# These describe the step of a shell from `srun --pty`, if the job was submitted from one.
unset SLURM_STEP_NUM_TASKS "${!SLURM_CPU_BIND@}" "${!SLURM_PTY_@}" "${!PMI_@}" "${!PMIX_@}"

# A job submitted from within another inherits that one's memory variables, and srun refuses a mix of them.
case $(scontrol show job "$SLURM_JOB_ID") in
    *MinMemoryCPU=*) unset SLURM_MEM_PER_NODE SLURM_MEM_PER_GPU ;;
    *MinMemoryNode=[1-9]*) unset SLURM_MEM_PER_CPU SLURM_MEM_PER_GPU ;;
    *) unset "${!SLURM_MEM_PER_@}" ;;
esac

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
    wait $step; status=$?
    if grep -qs '^ "interrupted": false' -- "$out/result.json"; then
        echo "The run ended by itself, so the job is not queued again."
    elif [ "${SLURM_RESTART_COUNT:-0}" -lt "${HPCWIND_REQUEUES:-3}" ]; then
        scontrol requeue "${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}"
    else
        echo "The gap is still open after ${HPCWIND_REQUEUES:-3} requeue(s). The result is in $out; submit again to go on."
    fi
fi
exit $status
