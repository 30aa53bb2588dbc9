#!/usr/bin/env bash
#SBATCH --job-name=weeklong
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=4G
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#
# A Ray cluster for the length of one command. With weeklong's environment active:
#   sbatch --nodes=2 --gpus-per-node=4 cluster/slurm.sbatch weeklong pretrain --data shards/ --name mine
# `ray symmetric-run` is not used: it ends with `ray stop`, which also ends the user's other jobs on a node.
# If a node fails, the job is requeued and goes on from its checkpoint. To outlast a time limit, submit it several
# times with --dependency=singleton: once the work is done, the rest end at once.
set -euo pipefail

refuse() {
    echo "$1" >&2
    exit 2
}
[[ $# -gt 0 && -n ${SLURM_JOB_ID:-} ]] || refuse "usage: sbatch [OPTION...] cluster/slurm.sbatch COMMAND [WORD...]"
[[ ${WEEKLONG_HOME:-} == /* ]] || refuse "Set WEEKLONG_HOME to the absolute path of a folder that all nodes share."
python -c 'import weeklong' 2>/dev/null || refuse "weeklong is not installed: activate its environment before sbatch."

# The user's own token, which their Prometheus has too. It travels in the environment, since every user can
# read command lines.
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 PYTHONUNBUFFERED=1
temp=${RAY_TMPDIR:-/tmp}
((${#temp} <= 24)) || temp=/tmp # the paths of Ray's sockets would be too long
RAY_AUTH_TOKEN=$(ray get-auth-token --generate)
export RAY_AUTH_TOKEN
port=$(python -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')

scratch=$(mktemp -d)
targets=$WEEKLONG_HOME/prometheus/slurm-$SLURM_JOB_ID.json
finish() {
    rm -rf "$scratch" "$targets"
    for process in $(jobs -p); do
        kill "$process" 2>/dev/null || true
    done
    wait
}
trap finish EXIT

# `ray start` gives up after 30 s, in which Python may not have loaded from a shared file system.
ray_start=(python -c '
import os
from ray.scripts.scripts import start
from weeklong.compute import patience

os.environ.update(patience.patient_environment())
patience.Node.start_raylet = patience.start_raylet_patiently
start()')

# Ray would count the whole machine, and its default ports would clash with another job's.
cpus=$SLURM_CPUS_PER_TASK
node=(
    --block --disable-usage-stats --num-cpus="$cpus" --num-gpus="${SLURM_GPUS_ON_NODE:-0}"
    --resources='{"TPU": 0}' --object-store-memory=$((cpus * 500 * 2 ** 20))
    --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0
)

# The head asks cloud metadata addresses where it runs, unless its home has this file.
echo '{}' >"$scratch/ray_bootstrap_config.yaml"
[[ ! -e $HOME/.aws ]] || ln -s "$HOME/.aws" "$scratch/.aws"
HOME=$scratch "${ray_start[@]}" --head --port="$port" --include-dashboard=false \
    --temp-dir="$temp/ray-$SLURM_JOB_ID" "${node[@]}" >"$scratch/head.log" 2>&1 &
head=$!
until grep -qs "block forever" "$scratch/head.log"; do
    kill -0 "$head" 2>/dev/null || { cat "$scratch/head.log" >&2; exit 1; }
    sleep 1
done
RAY_ADDRESS=$(python -c 'import ray.util; print(ray.util.get_node_ip_address())'):$port
export RAY_ADDRESS

if ((others = SLURM_JOB_NUM_NODES - 1)); then
    srun --nodes="$others" --ntasks="$others" --cpus-per-task="$cpus" --exclude="$SLURMD_NODENAME" \
        --export=ALL --kill-on-bad-exit "${ray_start[@]}" --address="$RAY_ADDRESS" "${node[@]}" &
fi

# The command plans for the nodes that it sees, so all must have joined.
python - "$SLURM_JOB_NUM_NODES" "$targets" <<'PYTHON'
import sys
import time

import ray

from weeklong.storage import Location
from weeklong.workspace import Workspace

Workspace.open()
ray.init(logging_level="error")
deadline_s = time.monotonic() + 600
while len(nodes := [node for node in ray.nodes() if node["Alive"]]) < int(sys.argv[1]):
    if time.monotonic() > deadline_s:
        sys.exit(f"Only {len(nodes)} of {sys.argv[1]} nodes have joined Ray after ten minutes.")
    time.sleep(1)
addresses = [f"{node['NodeManagerAddress']}:{node['MetricsExportPort']}" for node in nodes]
Location.of(sys.argv[2]).write_json([{"targets": addresses}])
PYTHON

# No other node would replace one whose Ray has ended, so give up the allocation rather than wait in it.
rays=$(jobs -p)
"$@" &
command=$!
while kill -0 "$command" 2>/dev/null; do
    for ray in $rays; do
        kill -0 "$ray" 2>/dev/null && continue
        tail -n 15 "$scratch/head.log" >&2
        echo "Ray has ended on a node. Submit the same command again to go on." >&2
        exit 1
    done
    sleep 2
done
wait "$command"
