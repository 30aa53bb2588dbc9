#!/usr/bin/env bash
# A Prometheus on loopback that scrapes this user's Ray, and keeps its series in FOLDER.
# Give it the RAY_TMPDIR of cluster/local.sh. Under Slurm, FOLDER is $WEEKLONG_HOME/prometheus, where each job lists its
# nodes. A command's embedded Ray cannot be scraped, as its token is never stored. For a Grafana that sends nothing out:
#   GF_PATHS_PROVISIONING=$PWD/dashboards/grafana/provisioning GF_PATHS_DATA=~/weeklong-grafana \
#     grafana server --homepath /usr/share/grafana --config dashboards/grafana/grafana.ini
set -euo pipefail

if [[ $# -eq 0 || $1 == -* ]]; then
    echo "usage: dashboards/prometheus.sh FOLDER [PORT [PROMETHEUS OPTION...]]" >&2
    exit 2
fi
token=${RAY_AUTH_TOKEN_PATH:-$HOME/.ray/auth_token}
[[ -s $token ]] || { echo "$token has no token. Run: ray get-auth-token --generate" >&2; exit 1; }

umask 077
mkdir -p -- "$1"
cp -- "$(dirname "$0")/prometheus.yml" "$1/"
ln -sf -- "$token" "$1/ray_token"
ln -sf -- "${RAY_TMPDIR:-${TMPDIR:-/tmp}}/weeklong-head-$(id -u)/ray/prom_metrics_service_discovery.json" "$1/local.json"
exec prometheus --config.file="$1/prometheus.yml" --storage.tsdb.path="$1/series" \
    --web.listen-address="127.0.0.1:${2:-9090}" "${@:3}"
