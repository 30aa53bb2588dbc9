"""Files to samples and times. Every side ends with all of them in memory."""

import warnings
from collections.abc import Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path
from statistics import median

import actfast
import cwa_reader_rs
import numpy as np
import pandas as pd
import skdh
from numpy.typing import NDArray
from pyarrow import csv

from weeklong.recordings.devices.axivity import read_cwa
from weeklong.recordings.devices.axivity_blocks import BLOCK, CAPACITY
from weeklong.recordings.format import RawFile
from weeklong.recordings.formats import EXPORTS
from weeklong.recordings.recording import NS_PER_S, Chunk, Findings, ReadSettings
from weeklong.recordings.tables.table import read_table
from weeklong.simulator.cohort import simulate_cohort
from weeklong.storage import Location

from benchmarks.simulated_files import clean_file
from benchmarks.speed.races.race import Race, fastest, timed, within

TABLE_HOURS = 2
"""About one HARTH subject."""


def _skdh(file: Path) -> tuple[NDArray, NDArray]:
    read = skdh.io.ReadCwa().predict(file=str(file))
    return read["time"], read["accel"]


def _actfast(file: Path) -> tuple[NDArray, NDArray]:
    series = next(one for one in actfast.read(file)["timeseries"].values() if "acceleration" in one)
    return series["datetime"], series["acceleration"]


def _cwa_reader_rs(file: Path) -> tuple[pd.Index, pd.DataFrame]:
    frame = cwa_reader_rs.read_cwa_file(
        str(file), include_magnetometer=False, include_light=False, include_battery=False
    )
    return frame.index, frame.iloc[:, :3]


CWA_PEERS = {"scikit-digital-health": _skdh, "actfast": _actfast, "cwa-reader-rs": _cwa_reader_rs}


def _stream(file: Path) -> int:
    return sum(map(len, read_cwa(RawFile.at(Location.of(file)), "back", Findings()).chunks()))


def _read_whole(file: Path) -> Chunk:
    """Our reader streams. The peers return whole arrays, so its chunks are copied into such arrays."""
    most, done = file.stat().st_size // BLOCK.itemsize * CAPACITY.max(), 0
    times_ns, samples = np.empty(most, np.int64), np.empty((3, most), np.float32)
    for chunk in read_cwa(RawFile.at(Location.of(file)), "back", Findings()).chunks():
        own = slice(done, done := done + len(chunk))
        times_ns[own], samples[:, own] = chunk.times_ns, chunk.samples
    return Chunk(times_ns, samples)[:done]


def _compare_cwa(own: Chunk, peer: tuple[NDArray, NDArray]) -> str:
    times, samples = map(np.asarray, peer)
    times_ns = times * NS_PER_S if times.dtype.kind == "f" else times.astype("M8[ns]").view(np.int64)
    same = within("samples", np.abs(own.samples.T - samples).max(), 0)
    # Within a block, the peers count on at the nominal rate.
    return f"{same}; {within('times (s)', np.abs(own.times_ns - times_ns).max() / NS_PER_S, 0.1)}"


def cwa_read(folder: Path, tiny: bool) -> Iterator[Race]:
    file = clean_file(folder, 0.2 if tiny else 24)
    with warnings.catch_warnings(action="ignore"):  # about time zones
        peers = {name: partial(read, file) for name, read in CWA_PEERS.items()}
        best = fastest(peers)
        yield Race(
            "a day of .cwa at 50 Hz to samples and times",
            f"{best} {version(best)}, the fastest of three readers",
            partial(_read_whole, file),
            peers[best],
            _compare_cwa,
            lambda _: {"streamed_s": median(timed(partial(_stream, file)).seconds for _ in range(5))},
        )


def _compare_tables(chunks: list[Chunk], frame: pd.DataFrame) -> str:
    own = Chunk.join(chunks)
    labels = np.array(own.label_names, int)[own.labels]
    wrong = (own.times_ns != frame["timestamp"].to_numpy("M8[ns]").view(np.int64)) | (
        labels != frame["label"]
    )
    same = within("times and labels", wrong.sum(), 0)
    return (
        f"{same}; {within('samples (g)', np.abs(own.samples.T - frame.iloc[:, 1:7].to_numpy()).max(), 1e-6)}"
    )


def csv_read(folder: Path, tiny: bool) -> Iterator[Race]:
    simulate_cohort(folder, subjects=1, hours=0.05 if tiny else TABLE_HOURS, seed=0)
    file = folder / "sim001.csv"
    frame = pd.read_csv(file)
    frame.iloc[:, 1:7] += np.random.default_rng(0).uniform(-5e-5, 5e-5, (len(frame), 6))
    frame.to_csv(file, index=False)  # HARTH gives every digit of a float64
    yield Race(
        f"a table of {len(frame):,} rows in HARTH's form, times parsed",
        f"pandas.read_csv {pd.__version__}",
        lambda: list(read_table(Location.of(file), ReadSettings(), Findings(), EXPORTS).streams[0].chunks()),
        lambda: pd.read_csv(file, parse_dates=["timestamp"], date_format="ISO8601"),
        _compare_tables,
        lambda _: {"bare_arrow_s": median(timed(partial(csv.read_csv, file)).seconds for _ in range(5))},
    )
