#!/bin/bash
# Runs a check or a sweep with a worker for each task. Before the time limit it checkpoints, and
# puts the job back in the queue. Submit it from a folder that every node shares:
#
#   sbatch --ntasks=8 statefleet.sbatch check model.cpn --dir run
#   sbatch --ntasks=8 statefleet.sbatch sweep grid.toml --dir results
#
#SBATCH --job-name=statefleet
#SBATCH --ntasks=4
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=2G
#SBATCH --time=08:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
set -u

statefleet=${STATEFLEET:-statefleet}
host=${STATEFLEET_HOST:-$(hostname)}
port=${STATEFLEET_PORT:-$((20000 + SLURM_JOB_ID % 10000))}
most_requeues=${STATEFLEET_REQUEUES:-50}

if [[ "${1:-}" != resume && " $* " != *" --dir"[\ =]* ]]; then
    echo "Give a statefleet command with --dir: without one, a requeued job would start over." >&2
    exit 2
fi

# Credentials of this job alone keep other jobs' workers out.
if [ -z "${STATEFLEET_TLS_DIR:-}" ]; then
    export STATEFLEET_TLS_DIR=$PWD/.statefleet-tls-$SLURM_JOB_ID
    trap 'rm -rf "$STATEFLEET_TLS_DIR"' EXIT
    rm -rf "$STATEFLEET_TLS_DIR"
    "$statefleet" certs "$STATEFLEET_TLS_DIR" 2>/dev/null || {
        echo "Cannot run $statefleet, or cannot write to $PWD." >&2
        exit 4
    }
fi

# The coordinator has no task of its own, so it takes a quarter of the first one's memory.
cpus=${SLURM_CPUS_PER_TASK:-1}
worker_memory=() coordinator_memory=()
if [ -n "${SLURM_MEM_PER_CPU:-}" ]; then
    worker_memory=(--memory="$((SLURM_MEM_PER_CPU * cpus * 3 / 4))M")
    coordinator_memory=(--memory="$((SLURM_MEM_PER_CPU * cpus / 4))M")
fi

warned=false
coordinator=
trap 'warned=true; [ -z "$coordinator" ] || kill -TERM "$coordinator" 2>/dev/null' USR1
# Cancelled or preempted: Slurm decides what becomes of the job.
trap '[ -z "$coordinator" ] || kill -TERM "$coordinator" 2>/dev/null' TERM

srun --cpus-per-task="$cpus" --kill-on-bad-exit=0 --wait=0 --no-kill \
    "$statefleet" worker --join="$host:$port" --threads="$cpus" "${worker_memory[@]}" &
workers=$!
"$statefleet" "$1" --listen="${STATEFLEET_HOST:-0.0.0.0}:$port" --min-workers="$SLURM_NTASKS" \
    "${coordinator_memory[@]}" "${@:2}" &
coordinator=$!

# A signal ends `wait` early. Waiting again gives the exit code, even if the process has ended.
while kill -0 "$coordinator" 2>/dev/null; do
    wait "$coordinator"
done
wait "$coordinator"
code=$?
coordinator=

# Workers wait for a next coordinator until they are told to go. They may not have started yet.
for _ in {1..30}; do
    kill -0 "$workers" 2>/dev/null || break
    scancel --signal=TERM "$SLURM_JOB_ID" 2>/dev/null
    sleep 1
done

# A sweep that was stopped may exit with 1 or 2, for one cell, while others are unfinished.
# Exit code 5 is a bug in statefleet, which another try would meet again.
if $warned && [ "$code" -ne 0 ] && [ "$code" -ne 5 ]; then
    if [ "${SLURM_RESTART_COUNT:-0}" -lt "$most_requeues" ]; then
        echo "Out of time: requeueing job $SLURM_JOB_ID." >&2
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "Out of time, and requeued $most_requeues times: submit it again to go on." >&2
    fi
fi
exit "$code"
