"""A seeded, labelled back-and-thigh cohort. It exercises the software; a score on it is not a result."""

import re
import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from pyarrow import csv

from weeklong.channels import acceleration_channels
from weeklong.errors import InputError
from weeklong.outputs import Written, claim_folder
from weeklong.recordings.labels.harth import CODES, RATE_HZ, SENSORS
from weeklong.recordings.recording import NS_PER_S, Chunk, Stream, regular_times_ns
from weeklong.recordings.zones import iso_time
from weeklong.simulator.body import Person, accelerations
from weeklong.simulator.day import DAY_S, Bout, schedule
from weeklong.simulator.pair import ENDINGS, write_pair
from weeklong.storage import Location

SIMULATOR_VERSION = 3
"""Of `truth.json` and of the signal: raise it when a seed would give other samples."""
TRUTH_NAME = "truth.json"
GENERATOR = "weeklong simulate"
CHANNELS = tuple(channel for sensor in SENSORS for channel in acceleration_channels(sensor))
FIRST_DAY_NS = int(np.datetime64("2024-01-08", "ns").astype(np.int64))
MAX_SUBJECTS = 100_000
MIN_HOURS, MAX_HOURS = 0.01, 2400
FILE_ENDINGS = {"csv": (".csv",), "cwa": ENDINGS}
SAMPLE_BYTES = {"csv": 72, "cwa": 9}


@dataclass(frozen=True)
class SimulatedSubject:
    """The truth about one subject, whatever format it is written in."""

    name: str
    start_ns: int
    person: Person
    bouts: list[Bout]
    signal_seed: int

    @classmethod
    def draw(cls, number: int, hours: float, seed: int) -> "SimulatedSubject":
        """The same for a number and a seed, however large the cohort."""
        random = np.random.default_rng([seed, number])
        start_of_day_s = 60 * int(random.integers(8 * 60, 11 * 60))
        start_ns = FIRST_DAY_NS + (number % 28 * DAY_S + start_of_day_s) * NS_PER_S
        person, signal_seed = Person.draw(random), int(random.integers(2**63))
        return cls(
            f"sim{number:03}", start_ns, person, schedule(hours * 3600, start_of_day_s, random), signal_seed
        )

    @property
    def stream(self) -> Stream:
        return Stream(CHANNELS, RATE_HZ, self._chunks)

    def _chunks(self) -> Iterator[Chunk]:
        names, done = tuple(CODES), 0
        for bout, samples in accelerations(
            self.person, self.bouts, RATE_HZ, np.random.default_rng(self.signal_seed)
        ):
            length = samples.shape[1]
            labels = np.full(length, names.index(bout.activity), np.int16)
            yield Chunk(regular_times_ns(self.start_ns, done, done + length, RATE_HZ), samples, labels, names)
            done += length

    def truth(self) -> dict[str, Any]:
        samples: Counter[str] = Counter()
        sleep_s: list[list[float]] = []
        for bout in self.bouts:
            samples[bout.activity] += round(bout.end_s * RATE_HZ) - round(bout.start_s * RATE_HZ)
            if bout.asleep and sleep_s and sleep_s[-1][1] == bout.start_s:
                sleep_s[-1][1] = bout.end_s
            elif bout.asleep:
                sleep_s.append([bout.start_s, bout.end_s])
        return {
            "start": iso_time(self.start_ns),
            "samples": samples.total(),
            "labels": dict(sorted(samples.items())),
            "sleep_s": np.round(sleep_s, 2).tolist(),
            "cadence": round(self.person.cadence, 4),
            "vigour": round(self.person.vigour, 4),
            "minutes": self._minutes_by_day(),
            "bouts": [[round(bout.start_s, 3), round(bout.end_s, 3), bout.activity] for bout in self.bouts],
        }

    def _minutes_by_day(self) -> dict[str, dict[str, float]]:
        first_day, start_of_day_s = divmod(self.start_ns // NS_PER_S, DAY_S)
        days: dict[str, dict[str, float]] = {}
        for bout in self.bouts:
            start_s, end_s = start_of_day_s + bout.start_s, start_of_day_s + bout.end_s
            for day in range(int(start_s // DAY_S), int(np.ceil(end_s / DAY_S))):
                minutes = days.setdefault(str(np.datetime64(first_day + day, "D")), dict.fromkeys(CODES, 0.0))
                minutes[bout.activity] += (min(end_s, (day + 1) * DAY_S) - max(start_s, day * DAY_S)) / 60
        return {day: {name: round(value, 3) for name, value in own.items()} for day, own in days.items()}


def simulate_cohort(
    out: Path, subjects: int, hours: float, seed: int, file_format: Literal["csv", "cwa"] = "csv"
) -> None:
    """Write each subject, as a table in HARTH's columns or a .cwa pair, over any earlier cohort."""
    if not 1 <= subjects <= MAX_SUBJECTS:
        raise InputError(f"--subjects must be from 1 to {MAX_SUBJECTS:,}, not {subjects}.")
    if not MIN_HOURS <= hours <= MAX_HOURS:
        raise InputError(f"--hours must be from {MIN_HOURS} to {MAX_HOURS}, not {hours}.")
    _make_room(out, needed_bytes=subjects * hours * 3600 * RATE_HZ * SAMPLE_BYTES[file_format])
    folder, endings = Location.of(out), FILE_ENDINGS[file_format]
    names = {f"sim{number:03}{ending}" for number in range(1, subjects + 1) for ending in endings}
    with claim_folder(folder, "simulate", {TRUTH_NAME, *names}, _unrecorded) as claim:
        for name in claim.own - {TRUTH_NAME}:
            (folder / name).remove()
        folder.remove_partials()
        _write_cohort(folder, subjects, hours, seed, file_format)


def _unrecorded(folder: Location) -> Written | None:
    if not is_simulated(folder / TRUTH_NAME):
        return None
    truth = (folder / TRUTH_NAME).read_json()
    subjects = truth.get("subjects") or {name[:6] for name in folder.names() if re.match(r"sim\d{3}", name)}
    endings = FILE_ENDINGS[truth.get("file_format", "csv")]
    return Written(
        files=dict.fromkeys([TRUTH_NAME, *(name + ending for name in subjects for ending in endings)])
    )


def _write_cohort(folder: Location, subjects: int, hours: float, seed: int, file_format: str) -> None:
    about = {
        "format_version": SIMULATOR_VERSION,
        "generator": GENERATOR,
        "seed": seed,
        "hours": hours,
        "file_format": file_format,
    }
    # Written first too, so that even an interrupted cohort is known to be simulated.
    (folder / TRUTH_NAME).write_json(about)
    truths = {}
    for number in range(1, subjects + 1):
        subject = SimulatedSubject.draw(number, hours, seed)
        files = [folder / f"{subject.name}{ending}" for ending in FILE_ENDINGS[file_format]]
        truths[subject.name] = subject.truth()
        if file_format == "csv":
            _write_table(files[0], subject.stream)
        else:
            truths[subject.name] |= write_pair(
                files, number, subject.start_ns, subject.person, subject.bouts, subject.signal_seed
            )
    (folder / TRUTH_NAME).write_json(about | {"rate_hz": RATE_HZ, "subjects": truths})


def is_simulated(truth_file: Location) -> bool:
    if not truth_file.exists():
        return False
    with truth_file.filesystem.open_input_stream(truth_file.path) as stream:
        return GENERATOR.encode() in stream.read(1024)


def is_complete(folder: Path) -> bool:
    truth_file = Location.of(folder) / TRUTH_NAME
    truth = truth_file.read_json() if is_simulated(truth_file) else {}
    endings = FILE_ENDINGS[truth.get("file_format", "csv")]
    return "subjects" in truth and all(
        (folder / f"{name}{ending}").exists() for name in truth["subjects"] for ending in endings
    )


def _make_room(out: Path, needed_bytes: float) -> None:
    if out.is_file():
        raise InputError(f"{out} is a file. Give a folder to write the cohort to.")
    if any(out.glob("[!.]*")) and not is_simulated(Location.of(out) / TRUTH_NAME):
        raise InputError(f"{out} is not empty. Simulated files must not mix with others: give a new folder.")
    out.mkdir(parents=True, exist_ok=True)
    if needed_bytes > (free_bytes := shutil.disk_usage(out).free):
        raise InputError(
            f"The cohort needs {needed_bytes / 1e9:,.1f} GB and {out} has {free_bytes / 1e9:,.1f} GB free. "
            "Ask for fewer --subjects or --hours."
        )


def _write_table(file: Location, stream: Stream) -> None:
    codes = np.array(list(CODES.values()))
    names = ["timestamp", *stream.channels, "label"]
    with file.create() as output:
        output.write(f"{','.join(names)}\n".encode())
        for chunk in stream.chunks():
            assert chunk.labels is not None
            times = pa.array(chunk.times_ns // 1_000_000, pa.timestamp("ms"))
            table = pa.table([times, *chunk.samples.round(4), codes[chunk.labels]], names)
            csv.write_csv(table, output, csv.WriteOptions(include_header=False, quoting_style="none"))
