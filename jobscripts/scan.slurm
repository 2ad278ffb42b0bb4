#!/bin/bash
# Usage: sbatch scan.slurm INPUT [FILE.h5]
# A scan, then its post-processing on one core.
#
# Five minutes before the time limit, this job queues its successor and stops cleanly.
# In a job array, %a in either argument stands for the task's index.

# ==== SITE SETTINGS: edit this block only ==========================================================
#SBATCH --job-name=hmimpi-scan
#SBATCH --ntasks=64
#SBATCH --mem-per-cpu=1G
#SBATCH --time=00:30:00
#SBATCH --signal=B:USR1@300
#SBATCH --open-mode=append
##SBATCH --account=...
##SBATCH --partition=...
[[ ${SLURM_EXPORT_ENV:-} != NONE ]] || source /etc/profile # defines `module`, where no variables are passed on
# module load openmpi petsc slepc hdf5 python
# source ~/venvs/hmimpi/bin/activate
launcher=${HMIMPI_LAUNCHER:-srun --mpi=pmix --wait=60} # or "mpirun -n $SLURM_NTASKS"
max_jobs=10                                            # in one chain
# ==== END OF SITE SETTINGS =========================================================================

# Under --export=NONE, srun would start the ranks without what the block above has set up.
export SLURM_EXPORT_ENV=ALL OMP_NUM_THREADS=1

set -u
input=${1:?give the input file after the name of this script}
output=${2:-$(basename "$input" | sed -E 's/(.)\.[^0-9.][^.]*$/\1/').h5}
input=${input//%a/${SLURM_ARRAY_TASK_ID:-%a}} output=${output//%a/${SLURM_ARRAY_TASK_ID:-%a}}
number=${3:-1} # an argument, since a site may pass no variables on to a job
stop=$PWD/hmimpi-$SLURM_JOB_ID.stop # a file, since not every launcher passes a signal on: Intel's mpirun dies of it
unset "${!SQUEUE_@}" "${!SCANCEL_@}" # a user's own defaults would filter what those commands see

# One task of an array has the id of the whole array, so a task goes by its index, and so does its successor.
job=$SLURM_JOB_ID like_this_job=(${SLURM_NTASKS:+"--ntasks=$SLURM_NTASKS"} ${SLURM_JOB_PARTITION:+"--partition=$SLURM_JOB_PARTITION"})
if [[ -n ${SLURM_ARRAY_JOB_ID:-} ]]; then
    job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID like_this_job+=(--array="$SLURM_ARRAY_TASK_ID")
fi

# srun refuses two kinds of memory request, of which one is inherited from an earlier allocation.
[[ -z ${SLURM_MEM_PER_CPU:-} ]] || case $(scontrol show job "$job") in
*MinMemoryCPU=*) unset SLURM_MEM_PER_NODE SLURM_MEM_PER_GPU ;;
*MinMemoryNode=*) unset SLURM_MEM_PER_CPU ;;
esac
if [[ -n ${SLURM_MEM_PER_CPU:-} ]]; then
    like_this_job+=(--mem-per-cpu="$SLURM_MEM_PER_CPU")
elif [[ -n ${SLURM_MEM_PER_NODE:-} ]]; then
    like_this_job+=(--mem="$SLURM_MEM_PER_NODE")
fi

# A requeued job keeps its id, and with that the stop file and the successor of its earlier run.
rm -f "$stop"
successor=
if ((${SLURM_RESTART_COUNT:-0})); then
    successor=$(squeue --noheader --user="$UID" --format='%i %E' | awk "/afterany:$job([^0-9_]|\$)/ {print \$1; exit}")
fi

# Queued at the signal, not after the stop, in case the task under way outlasts the time limit.
carry_on() {
    [[ -z $successor ]] || return 0
    if ((number >= max_jobs)); then
        echo "This was job $number of at most $max_jobs; submit it again to carry on." >&2
        return 0
    fi
    successor=$(sbatch --parsable --dependency="afterany:$job" "${like_this_job[@]}" \
        --time="$(squeue --noheader --job="$job" --format=%l)" "$0" "$input" "$output" $((number + 1))) &&
        echo "Job $successor carries on." >&2
}

$launcher python -m hmimpi.scan "$input" -o "$output" --stop-file "$stop" &
ranks=$!
trap 'touch "$stop"; carry_on' USR1
# The signal interrupts `wait`, so wait until the launcher has really gone.
while kill -0 "$ranks" 2>/dev/null; do wait "$ranks"; done
trap '' USR1
wait "$ranks"
status=$?
rm -f "$stop"

case $status in
75) carry_on ;;
0 | 1 | 2) [[ -z $successor ]] || scancel "${successor%%;*}" ;;
esac
((status == 0)) || exit "$status"
python -m hmimpi.post "$output"
