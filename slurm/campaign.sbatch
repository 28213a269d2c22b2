#!/bin/bash
# A campaign as a job array. Each task takes the next run that nobody has, so the array may have any
# size. A task that nears its time limit saves its run and queues itself again, at most
# $HPCWIND_REQUEUES times, 20 by default.
#
#   hpcwind campaign FILE --out OUT --status    # checks the file first, and later shows the progress
#   sbatch campaign.sbatch FILE OUT
#
# Submit from a shell in which `hpcwind` is on the PATH. Options given to sbatch override those below.
#SBATCH --job-name=hpcwind-campaign
#SBATCH --array=0-7
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
file=${1:?give a campaign file} out=${2:?give an output folder}

# These describe the step of a shell from `srun --pty`, if the job was submitted from one.
unset SLURM_STEP_NUM_TASKS "${!PMI_@}" "${!PMIX_@}"

# A job submitted from within another inherits that one's memory variables, and srun refuses a mix of them.
case $(scontrol show job "$SLURM_JOB_ID") in
    *MinMemoryCPU=*) unset SLURM_MEM_PER_NODE SLURM_MEM_PER_GPU ;;
    *MinMemoryNode=[1-9]*) unset SLURM_MEM_PER_CPU SLURM_MEM_PER_GPU ;;
    *) unset "${!SLURM_MEM_PER_@}" ;;
esac

hpcwind campaign --out "$out" -- "$file" &
worker=$!

# Without the trap USR1 would kill this shell.
warned=no
trap 'warned=yes; kill -USR1 $worker' USR1
wait $worker; status=$?
if [ $warned = yes ]; then
    wait $worker; status=$?
    # The last task's own job id is the whole array's, so the task is named by its index.
    if [ $status != 0 ] && [ "${SLURM_RESTART_COUNT:-0}" -lt "${HPCWIND_REQUEUES:-20}" ]; then
        scontrol requeue "${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}"
    fi
fi
exit $status
