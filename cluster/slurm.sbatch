#!/usr/bin/env bash
#SBATCH --job-name=weeklong
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=4G
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@120
#SBATCH --requeue
#SBATCH --open-mode=append
#
# A Ray cluster for the length of one command. With weeklong's environment active:
#   sbatch --nodes=2 --gpus-per-node=4 cluster/slurm.sbatch weeklong pretrain --data shards/ --name mine
# `ray symmetric-run` is not used: it ends with `ray stop`, which also ends the user's other jobs on a node.
# If a node fails, the job is requeued and goes on from its checkpoint. Two minutes before the time limit, the command
# is told to write one. To outlast that limit, submit the job several times with --dependency=singleton: once the
# work is done, the rest end at once.
set -euo pipefail

refuse() {
    echo "$1" >&2
    exit 2
}
[[ $# -gt 0 && -n ${SLURM_JOB_ID:-} ]] || refuse "usage: sbatch [OPTION...] cluster/slurm.sbatch COMMAND [WORD...]"
[[ ${WEEKLONG_HOME:-} == /* ]] || refuse "Set WEEKLONG_HOME to the absolute path of a folder that all nodes share."
command -v weeklong >/dev/null || refuse "weeklong is not installed: activate its environment before sbatch."

# The user's own token, which their Prometheus has too. It travels in the environment, since every user can
# read command lines.
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 PYTHONUNBUFFERED=1
temp=${RAY_TMPDIR:-/tmp}
((${#temp} <= 17)) || temp=/tmp # the paths of Ray's sockets would be too long
RAY_AUTH_TOKEN=$(ray get-auth-token --generate)
export RAY_AUTH_TOKEN
port=$(python -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
log=$(mktemp)
targets=$WEEKLONG_HOME/prometheus/slurm-$SLURM_JOB_ID.json
rays=()

finish() {
    rm -f "$log" "$targets"
    for process in $(jobs -p); do
        kill "$process" 2>/dev/null || true
    done
    # The head outlasts SIGTERM on purpose. Its own processes end with it.
    kill -KILL "${rays[0]:-}" 2>/dev/null || true
    wait 2>/dev/null
}
trap finish EXIT

# Run a command, and pass SIGTERM on to it. No other node would replace one whose Ray has ended, so in that
# case give up the allocation rather than wait in it.
watched() {
    "$@" &
    local command=$! stopping=""
    trap 'stopping=yes; kill "$command" 2>/dev/null || true' TERM
    while kill -0 "$command" 2>/dev/null; do
        for ray in "${rays[@]}"; do
            if [[ -z $stopping ]] && ! kill -0 "$ray" 2>/dev/null; then
                tail -n 30 "$log" >&2
                echo "Ray has ended on a node. Submit the same command again to go on." >&2
                exit 1
            fi
        done
        sleep 0.5 || true
    done
    wait "$command"
}

head_started() {
    until grep -qs "block forever" "$log"; do sleep 0.5; done
}

# Ray would count the whole machine.
cpus=$SLURM_CPUS_PER_TASK
node=(
    weeklong cluster node --temp="$temp/ray-$SLURM_JOB_ID" --num-cpus="$cpus"
    --num-gpus="${SLURM_GPUS_ON_NODE:-0}" --object-store-memory=$((cpus * 500 * 2 ** 20))
)
"${node[@]}" --head --port="$port" >"$log" 2>&1 &
rays+=($!)
watched head_started
RAY_ADDRESS=$(python -c 'import ray.util; print(ray.util.get_node_ip_address())'):$port
export RAY_ADDRESS

if ((others = SLURM_JOB_NUM_NODES - 1)); then
    srun --nodes="$others" --ntasks="$others" --cpus-per-task="$cpus" --exclude="$SLURMD_NODENAME" \
        --export=ALL --kill-on-bad-exit "${node[@]}" --address="$RAY_ADDRESS" &
    rays+=($!)
fi

# The command plans for the nodes that it sees, so all must have joined.
watched weeklong cluster wait "$SLURM_JOB_NUM_NODES" --targets="$targets"
watched "$@"
