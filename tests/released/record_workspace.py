"""Use a release as a user would, and keep the workspace and the results that this leaves.

It calls only the command line and the Python interface, so it runs under any release that is installed.
"""

import base64
import io
import os
import shutil
import signal
import subprocess
import sys
import tarfile
import time
from pathlib import Path

HERE = Path(__file__).parent
ARCHIVE = "workspace.tar.xz.base64"
MADE_IN = Path("/tmp/weeklong-release")
"""MLflow stores absolute paths."""
TINY = "--set encoder.filters=[4,8] --set pretrain.method.projection=[8,4] --set classifier.train.steps=100"
PAUSED = f"pretrain --data shards --name paused --checkpoint-every 1 {TINY} --set pretrain.train.steps=400"
PRETRAIN = f"pretrain --data shards --name mine {TINY} --set pretrain.train.steps=8"
EVALUATE = "evaluate --data shards --model mine --protocol kfold:2 --out scores"
PREDICT = "predict study --model models:/walker@best --out days"
SWEEP = (
    f"sweep --data shards --recipe ablation --trials 2 --validation sim002 --test sim003 --out sweep {TINY} "
    "--set pretrain.train.steps=4"
)
SCRIPT = """\
import numpy as np

import weeklong

recording = weeklong.read_recording("study/", "sim001")
samples = recording.to_frame()
model = weeklong.load_model("walker", home="home")
timeline = model.predict(recording, smooth=True, timezone="Europe/Oslo")
windows = samples[list(model.channels)].to_numpy()[: model.window_samples].T[None]
samples.iloc[::100].to_parquet("samples.parquet")
timeline.to_parquet("timeline.parquet")
model.embed(recording).to_parquet("embeddings.parquet")
np.save("probabilities.npy", model(windows))
"""
SET_ALIAS = """\
import mlflow

mlflow.MlflowClient("sqlite:///home/mlflow/mlflow.db").set_registered_model_alias("walker", "best", 1)
"""


def start(code, *words):
    settings = {"WEEKLONG_HOME": str(MADE_IN / "home"), "MLFLOW_DISABLE_TELEMETRY": "true", "LOGNAME": "user"}
    return subprocess.Popen([sys.executable, "-c", code, *words], cwd=MADE_IN, env=os.environ | settings)


def command(line):
    return start("from weeklong.cli.main import main; main()", *line.split())


def finish(process, status=0):
    if process.wait() != status:
        raise SystemExit(f"{process.args} ended with {process.returncode}.")


def use():
    for line in ("simulate study --subjects 3 --hours 0.01", "ingest study --out shards", PRETRAIN):
        finish(command(line))
    finish(command(f"{EVALUATE} --register walker"))
    finish(start(SET_ALIAS))
    for line in (PREDICT, SWEEP):
        finish(command(line))
    (MADE_IN / "script.py").write_text(SCRIPT)
    finish(start(SCRIPT))
    training = command(PAUSED)
    while (
        training.poll() is None and not (MADE_IN / "home/checkpoints/paused/checkpoint.safetensors").exists()
    ):
        time.sleep(0.01)
    training.send_signal(signal.SIGINT)
    finish(training, 130)


def record(folder):
    MADE_IN.mkdir()
    try:
        use()
        shutil.rmtree(MADE_IN / "home/logs")
        packed = io.BytesIO()
        with tarfile.open(fileobj=packed, mode="w:xz", preset=9) as archive:
            archive.add(MADE_IN, ".", filter=lambda entry: entry.replace(uname="", gname="", deep=False))
    finally:
        shutil.rmtree(MADE_IN)
    with (folder / ARCHIVE).open("xb") as file:
        file.write(base64.encodebytes(packed.getvalue()))


def unpack(folder, target):
    """Unpack it as it was left. Since it was made elsewhere, it is also a workspace that has been moved."""
    with tarfile.open(fileobj=io.BytesIO(base64.decodebytes((folder / ARCHIVE).read_bytes()))) as archive:
        archive.extractall(target, filter="data")


if __name__ == "__main__":
    from weeklong import __version__

    record(HERE / __version__)
