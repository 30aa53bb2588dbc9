"""Ingest simulated .cwa pairs, and compare the stored shards with the planted truth."""

import argparse
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.compute.people import in_this_process
from weeklong.ingest.discovery import discover
from weeklong.ingest.plan import make_plan
from weeklong.ingest.run import IngestJob
from weeklong.ingest.settings import IngestSettings
from weeklong.prepare.alignment import find_lag
from weeklong.prepare.survey import survey
from weeklong.recordings.recording import NS_PER_S, Source
from weeklong.shards.row import Row
from weeklong.simulator.cohort import TRUTH_NAME, simulate_cohort
from weeklong.storage import Location

MAX_LAG_ERROR_MS, MAX_REST_ERROR_MG, MIN_WEAR_AGREEMENT = 40, 10, 0.98


def lag_error_ms(source: Source, truth: dict[str, Any], duration_s: float) -> float:
    """The worst over the whole recording. quality.csv has only the two ends, so the lag is found again."""
    with source.open(IngestSettings()) as recording:
        back, thigh = recording.streams
        lag = find_lag(back, survey(back)["back"], thigh, survey(thigh)["thigh"])
    if lag is None:
        return np.inf
    times_ns = pd.Timestamp(truth["start"]).value + np.linspace(0, duration_s * NS_PER_S, 1000).astype(
        np.int64
    )
    return 1000 * np.abs(lag.at(times_ns) - np.linspace(truth["lag_start_s"], truth["lag_end_s"], 1000)).max()


def minutes(shard: Path, start_ns: int, rate_hz: float) -> Iterator[tuple[float, int, NDArray, NDArray]]:
    """Of each stored minute: the time and the wear bits of its middle, and each sensor's magnitude and spread."""
    reader, length = pa.ipc.open_file(shard), int(60 * rate_hz)
    for number in range(reader.num_record_batches):
        row = Row.from_batch(reader.get_batch(number))
        samples = row.samples().reshape(2, 3, -1)
        for minute in range(row.length // length):
            own = samples[..., minute * length : (minute + 1) * length]
            middle_s = 60 * minute + 30
            time_s = (row.start_ns - start_ns) / NS_PER_S + middle_s
            yield (
                time_s,
                row.not_worn[middle_s],
                np.linalg.norm(own.mean(axis=2), axis=1),
                own.std(axis=2).max(axis=1),
            )


def within(times_s: NDArray, periods_s: list[list[float]]) -> NDArray[np.bool_]:
    starts_s, ends_s = np.reshape(periods_s, (-1, 2)).T[..., None]
    return ((starts_s <= times_s) & (times_s < ends_s)).any(axis=0)


def measure(folder: Path, out: Path) -> Iterator[dict[str, Any]]:
    about = json.loads((folder / TRUTH_NAME).read_text())
    cohort = discover(Location.of(folder))
    plan = make_plan(cohort, IngestSettings())
    stored = IngestJob(cohort, plan, Location.of(out)).run(in_this_process).shards
    quality = pd.read_csv(out / "quality.csv").set_index("subject")
    for source, shard in zip(cohort.sources, stored.shards, strict=True):
        truth, line = about["subjects"][source.subject], quality.loc[source.subject]
        found = minutes(out / shard.file, pd.Timestamp(truth["start"]).value, plan.rate_hz)
        times_s, bits, magnitudes_g, spreads_g = map(np.array, zip(*found, strict=True))
        lag_ms = lag_error_ms(source, truth, about["hours"] * 3600)
        print(f"{source.subject}: orientation {line.orientation}; alignment {line.alignment}")
        devices = list(truth["sensors"].values())[:: -1 if truth["swapped"] else 1]
        for bit, (sensor, device) in enumerate(zip(truth["sensors"], devices, strict=True)):
            off, truly_off = (bits >> bit & 1).astype(bool), within(times_s, device["not_worn_s"])
            errors_mg = 1000 * np.abs(magnitudes_g[spreads_g[:, bit] < 0.03, bit] - 1)
            yield {
                "subject": source.subject,
                "sensor": sensor,
                "worst_lag_error_ms": lag_ms,
                "calibration": line[f"{sensor}_calibration"],
                "mean_rest_error_mg": errors_mg.mean(),
                "worst_rest_error_mg": errors_mg.max(),
                "minutes_off": truly_off.sum(),
                "wear_agreement": np.mean(off == truly_off),
                "sleep_minutes_flagged": np.sum(off & ~truly_off & within(times_s, truth["sleep_s"])),
            }


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--cohort", type=Path, help="made by `weeklong simulate --format cwa`; default: a new one"
    )
    parser.add_argument("--subjects", type=int, default=1)
    parser.add_argument("--hours", type=float, default=168)
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.cohort or Path(scratch, "cohort")
        if options.cohort is None:
            simulate_cohort(folder, options.subjects, options.hours, seed=0, file_format="cwa")
        table = pd.DataFrame(measure(folder, Path(scratch, "shards")))
    print(table.round(4).to_string(index=False))
    if (
        table.worst_lag_error_ms.max() > MAX_LAG_ERROR_MS
        or table.worst_rest_error_mg.max() > MAX_REST_ERROR_MG
        or table.wear_agreement.min() < MIN_WEAR_AGREEMENT
    ):
        raise SystemExit("A target is missed.")


if __name__ == "__main__":
    main()
