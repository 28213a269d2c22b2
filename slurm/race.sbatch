#!/bin/bash
# A portfolio race: Gurobi on rank 0 with 8 threads, and other solvers and gaps on the other ranks.
# The decomposition gets every core that is left, also Gurobi's if it has no licence for the case.
#
#   sbatch race.sbatch CASE OUT [options of hpcwind solve]
#
# Submit from a shell in which `hpcwind` is on the PATH. Options given to sbatch override those below.
#SBATCH --job-name=hpcwind-race
#SBATCH --ntasks=4
#SBATCH --cpus-per-task=8
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@60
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
exec srun --mpi="${HPCWIND_MPI:-pmi2}" -K --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    hpcwind solve --out "$out" --resume --time-limit 3400 \
    --portfolio miqcp:gurobi@0.001,decomposition,miqcp:scip@0.01,minlp:scip@0.01 "$@" -- "$case"
