#!/usr/bin/env bash
# An MLflow server for a group: with a login, without telemetry, and on loopback unless --host is given.
# It needs the extra `server`. The first start writes the password of `admin` to FOLDER/admin_password, unless
# MLFLOW_AUTH_ADMIN_PASSWORD is set; `admin` adds members at /signup. Further words go to `mlflow server`, such as
# --host=0.0.0.0 --allowed-hosts=NAME:5000. It speaks plain HTTP, so beyond a trusted network put a TLS proxy in front.
# FOLDER holds SQLite databases: keep it on a local disk, and stop the server to back it up. For PostgreSQL or S3, set
# MLFLOW_BACKEND_STORE_URI or MLFLOW_ARTIFACTS_DESTINATION and install the driver; neither has been run.
set -euo pipefail

if [[ $# -eq 0 || $1 == -* ]]; then
    echo "usage: dashboards/mlflow.sh FOLDER [MLFLOW SERVER OPTION...]" >&2
    exit 2
fi
root=$(cd "$(dirname "$0")/.." && pwd)
[[ ! -x $root/.venv/bin/mlflow ]] || PATH=$root/.venv/bin:$PATH
python -c 'import flask_wtf' 2>/dev/null || { echo "The login needs: pip install '.[server]'" >&2; exit 1; }

umask 077
mkdir -p -- "$1"
cd -- "$1" # the paths below are relative, so the folder may move and its name needs no escaping

secret() {
    [[ -s $1 ]] || python -c 'import secrets; print(secrets.token_hex(24))' >"$1"
    cat "$1"
}
MLFLOW_FLASK_SERVER_SECRET_KEY=$(secret secret_key)
if [[ ! -e users.db && -z ${MLFLOW_AUTH_ADMIN_PASSWORD:-} ]]; then
    echo "The password of the user admin is in $PWD/admin_password."
fi
MLFLOW_AUTH_ADMIN_PASSWORD=${MLFLOW_AUTH_ADMIN_PASSWORD:-$(secret admin_password)}
[[ -e login.ini ]] || cat >login.ini <<'INI'
[mlflow]
database_uri = sqlite:///users.db
admin_username = admin
# Members share one experiment, so each may add to what another began. Deleting is for its owner.
default_permission = EDIT
INI

export MLFLOW_FLASK_SERVER_SECRET_KEY MLFLOW_AUTH_ADMIN_PASSWORD MLFLOW_AUTH_CONFIG_PATH=$PWD/login.ini
export MLFLOW_DISABLE_TELEMETRY=true DO_NOT_TRACK=true MLFLOW_MODEL_CATALOG_URI=
export MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false MLFLOW_ENABLE_AI_GATEWAY=false # weeklong uses neither

# Clients send their files through the server, so they need no access to its disk. The last of a repeated
# option counts.
exec mlflow server --app-name=basic-auth --host=127.0.0.1 --port=5000 --workers=1 \
    --backend-store-uri="${MLFLOW_BACKEND_STORE_URI:-sqlite:///mlflow.db}" \
    --serve-artifacts --artifacts-destination="${MLFLOW_ARTIFACTS_DESTINATION:-artifacts}" "${@:2}"
