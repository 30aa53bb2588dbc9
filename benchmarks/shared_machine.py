"""How much longer `weeklong pretrain` takes, from start to exit, beside one busy process for each core."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from simulated_files import ingest_here


def seconds(shards: Path, steps: int, busy: int) -> float:
    command = [
        Path(sys.executable).with_name("weeklong"),
        "pretrain",
        "--data",
        shards,
        "--name",
        f"beside-{busy}",
    ]
    command += ["--set", f"pretrain.train.steps={steps}", "--home", shards.parent / f"home-{busy}"]
    others = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(busy)]
    try:
        started_s = time.perf_counter()
        subprocess.run(command, check=True)
        return time.perf_counter() - started_s
    finally:
        for process in others:
            process.kill()
            process.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--steps", type=int, default=1200)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ingest_here(options.recordings, shards := Path(folder, "shards"))
        alone_s, beside_s = (seconds(shards, options.steps, busy) for busy in (0, os.cpu_count() or 1))
    print(f"Alone {alone_s:.0f} s, beside busy processes {beside_s:.0f} s: {beside_s / alone_s:.1f} times")


if __name__ == "__main__":
    main()
