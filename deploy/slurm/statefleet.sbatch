#!/bin/bash
# Runs a check or a sweep with a worker for each task, and replaces workers that end. Before the time
# limit it checkpoints, and puts the job back in the queue. Submit it from a folder that every node
# shares:
#
#   sbatch --ntasks=8 --mem-per-cpu=2G statefleet.sbatch check model.cpn --dir run
#   sbatch --nodes=2 --ntasks=8 --mem=32G statefleet.sbatch sweep grid.toml --dir results
#
# No memory is asked for below, because sbatch would then refuse the other of those two options.
#SBATCH --job-name=statefleet
#SBATCH --ntasks=4
#SBATCH --cpus-per-task=4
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
most_restarts=${STATEFLEET_RESTARTS:-100}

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

cpus=${SLURM_CPUS_PER_TASK:-1}
if [ "${SLURM_MEM_PER_CPU:-0}" -gt 0 ]; then
    task_mib=$((SLURM_MEM_PER_CPU * cpus))
else
    node_mib=${SLURM_MEM_PER_NODE:-0}
    # With --mem=0, or with neither option and no default, the job has all of each node's memory.
    if [ "$node_mib" -eq 0 ]; then
        node_mib=$(sinfo --noheader --Node --nodes="$SLURM_JOB_NODELIST" --format=%m | sort -n | head -1)
    fi
    # The share must fit the node with the most tasks. The list looks like 4(x2),3.
    most_tasks=$(tr , '\n' <<<"$SLURM_TASKS_PER_NODE" | cut -d '(' -f 1 | sort -n | tail -1)
    task_mib=$((node_mib / most_tasks))
fi

# The coordinator has no task of its own, so it takes a quarter of the first one's memory.
worker_memory=() coordinator_memory=()
# A Slurm that was not told its nodes' memory counts 1 MiB for each.
if [ "$task_mib" -gt 1 ]; then
    worker_memory=(--memory="$((task_mib * 3 / 4))M")
    coordinator_memory=(--memory="$((task_mib / 4))M")
fi

# keep_running NAME TIMES COMMAND... starts the command again when it ends, until this shell gets
# SIGTERM. It passes on no signal, because Slurm signals every process of a step.
keep_running() {
    local name=$1 left=$2 leaving=false code
    trap 'leaving=true' TERM
    trap : USR1
    until $leaving; do
        "${@:3}"
        code=$?
        ! $leaving || break
        if ((left-- <= 0)); then
            echo "$name on $HOSTNAME ended with $code, and has no restarts left." >&2
            return "$code"
        fi
        echo "$name on $HOSTNAME ended with $code: starting it again." >&2
        sleep 1
    done
}

warned=false
coordinator=
trap 'warned=true; [ -z "$coordinator" ] || kill -TERM "$coordinator" 2>/dev/null' USR1
# Cancelled or preempted: Slurm decides what becomes of the job.
trap '[ -z "$coordinator" ] || kill -TERM "$coordinator" 2>/dev/null' TERM

# Slurm cannot restart one task of a step, so each task restarts its own worker.
keep_running "The workers' step" "$most_restarts" \
    srun --cpus-per-task="$cpus" --kill-on-bad-exit=0 --wait=0 --no-kill \
    bash -c "$(declare -f keep_running); keep_running \"\$@\"" task "A worker" "$most_restarts" \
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
    kill -TERM "$workers" 2>/dev/null || break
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
