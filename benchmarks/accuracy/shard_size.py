"""Bytes a time step of back and thigh at a HUNT4 sensor's resolution, and what that does to scores.

DATA is a folder with har70plus and harth-part. Their tables have lost the sensor's steps, so those are given.
"""

import argparse
import json
import sys
import tempfile
from collections import Counter
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from weeklong.cli.main import app
from weeklong.shards.reader import ShardSet
from weeklong.shards.row import pack

from benchmarks.simulated_files import ingest_here, simulate_day

STEP_MG = 1000 / 256
DAY_HOURS = {"lying": 8, "sitting": 9, "standing": 4, "shuffling": 1, "walking": 2}
MODELS = {
    "built-in": ["--model", "builtin:activity-2"],
    "extra-trees": ["--recipe", "extra-trees", "--protocol", "kfold:5"],
}


def file_bytes(data: ShardSet) -> float:
    size = sum(Path((data.location / shard.file).path).stat().st_size for shard in data.shards)
    return size / sum(shard.samples for shard in data.shards)


def day_bytes(data: ShardSet) -> float:
    """Each activity's samples are packed alone, and weighed by its hours in a day."""
    sizes: Counter[str] = Counter()
    samples: Counter[str] = Counter()
    for row in (row for shard in data.shards for row in data.rows(shard) if row.labels is not None):
        for code, name in enumerate(row.label_names):
            if (own := row.counts[:, row.labels == code]).size:
                sizes[name] += len(pack(own))
                samples[name] += own.shape[1]
    done = [name for name in DAY_HOURS if samples[name]]
    return float(
        np.average([sizes[name] / samples[name] for name in done], weights=[DAY_HOURS[name] for name in done])
    )


def macro_f1(data: ShardSet, flags: list[str], out: Path) -> float:
    with redirect_stdout(sys.stderr):
        app(["evaluate", "--data", str(data.location), "--out", str(out), *flags], standalone_mode=False)
    return 100 * json.loads((out / "metrics.json").read_text())["macro_f1"]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--tiny", action="store_true", help="only to see that it runs")
    options = parser.parse_args(arguments)
    source, tiny = options.data, options.tiny
    models = {"built-in": MODELS["built-in"]} if tiny else MODELS
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        simulate_day(folder / "day", tiny)
        print(
            f"A simulated day: {file_bytes(ingest_here(folder / 'day', folder / 'shards')):.2f} bytes",
            flush=True,
        )
        for dataset in ("har70plus",) if tiny else ("har70plus", "harth-part"):
            for step_mg in (None, STEP_MG):
                out = folder / f"{dataset}-{step_mg}"
                data = ingest_here(source / dataset, out, resolution_mg=step_mg, reorient=False)
                scores = {
                    model: f"{macro_f1(data, flags, out / model):.2f}" for model, flags in models.items()
                }
                sizes = f"{file_bytes(data):.2f} bytes as recorded, {day_bytes(data):.2f} in a day's mix"
                print(f"{dataset}, step {step_mg}: {sizes}; macro F1 {scores}", flush=True)


if __name__ == "__main__":
    main()
