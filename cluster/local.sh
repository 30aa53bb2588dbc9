#!/usr/bin/env bash
# A Ray head on this machine, on loopback and with authentication, for `ray job submit`.
# `start` creates ~/.ray/auth_token if there is none, and passes further words to `ray start`. Jobs inherit its
# environment, so set WEEKLONG_HOME and MLFLOW_TRACKING_URI first. `stop` ends this head and no other Ray.
set -euo pipefail

usage="usage: cluster/local.sh [start [RAY START OPTION...] | status | stop]"
root=$(cd "$(dirname "$0")/.." && pwd)
cd "$root" # a job without --working-dir runs where the head was started
if [[ -x .venv/bin/ray ]]; then
    export PATH="$root/.venv/bin:$PATH" # so `python` in a job is this one
fi

module=weeklong.compute.local_head
state=${RAY_TMPDIR:-${TMPDIR:-/tmp}}/weeklong-head-$(id -u)
address=${RAY_TMPDIR:-${TMPDIR:-/tmp}}/ray/ray_current_cluster
(umask 077 && mkdir -p "$state")
[[ -O $state && ! -L $state ]] || { echo "$state is not yours. Set RAY_TMPDIR to another folder." >&2; exit 1; }

# A process id is reused once its process has ended, so check the command too.
running() {
    [[ -f $state/pid && $(ps -ww -o args= -p "$(<"$state/pid")") == *"$module"* ]]
}

start() {
    if running; then
        echo "The head is already running."
        return
    fi
    python -c 'import weeklong' 2>/dev/null || { echo "weeklong is not installed: run make install." >&2; exit 1; }
    export RAY_AUTH_MODE=token
    ray get-auth-token --generate >/dev/null 2>&1 # keeps a token that exists; `ray job submit` reads it too
    : >"$state/log"
    # Ray opens its folder to every user, and jobs' logs name people, so that folder lies within this private one.
    RAY_TMPDIR=$state nohup python -u -m "$module" "$@" >>"$state/log" 2>&1 </dev/null &
    local pid=$!
    echo "$pid" >"$state/pid"
    for _ in $(seq 3000); do
        if grep -q "block forever" "$state/log"; then
            # Where `ray job submit` looks for the address, if several Rays run on the machine.
            (umask 000 && mkdir -p "$(dirname "$address")")
            rm -f "$address" && cp "$state/ray/ray_current_cluster" "$address"
            echo "The head is running; its log is $state/log. From $root, run:"
            [[ ! -d .venv ]] || echo "  source .venv/bin/activate"
            echo "  ray job submit -- python jobs/pretrain.py"
            echo "  cluster/local.sh stop"
            return
        fi
        kill -0 "$pid" 2>/dev/null || break
        sleep 0.2
    done
    tail -n 15 "$state/log" >&2
    echo "The head did not start; see $state/log. If another Ray has its ports, give --port and --dashboard-port." >&2
    stop >/dev/null
    exit 1
}

# `ray stop` would end every Ray on the machine. The head ends its own processes when it is told to end.
stop() {
    if ! running; then
        echo "No head is running."
        return
    fi
    kill "$(<"$state/pid")"
    for _ in $(seq 300); do
        if ! running; then
            rm "$state/pid"
            ! cmp -s "$state/ray/ray_current_cluster" "$address" || rm "$address"
            echo "The head has stopped."
            return
        fi
        sleep 0.2
    done
    echo "The head, process $(<"$state/pid"), has not stopped after a minute; see $state/log." >&2
    exit 1
}

case ${1:-start} in
    start) start "${@:2}" ;;
    stop) stop ;;
    status) if running; then echo "The head is running."; else echo "No head is running."; exit 1; fi ;;
    *) echo "$usage" >&2; exit 2 ;;
esac
