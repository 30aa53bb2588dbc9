"""Score the built-in model's way of training on unseen people, through `weeklong predict`, and write its card.

It needs the `bench` extra. Run again, it goes on from what is finished in --work.
"""

import argparse
import json
import zlib
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from weeklong.cli.main import app
from weeklong.prepare.mounting.turns import BACK, OTHER, PLACES, THIGH, TURNS, split_axes

from benchmarks import acti_motus
from benchmarks.accuracy.builtin_folds import AXES, train
from benchmarks.accuracy.seconds_scoring import answers_at, confusion, labelled_seconds, summary
from benchmarks.accuracy.write_model_card import PAGE, SCORES, page

FOLDS = 5
CHOSE_SETTINGS = (0, 1, 2)
"""The folds on whose people the settings were chosen."""
NEW_DEVICE = "sens-thigh"
PIECE_S = 4
Counts = dict[tuple[str, str, str], dict[str, np.ndarray]]
"""By data set, sensors and case, each person's confusions."""


def axes(sensor: str) -> list[str]:
    return [f"{sensor}_{axis}" for axis in "xyz"]


def cases(file: Path) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The sensors, the case and its table."""
    whole, rng = pd.read_parquet(file), np.random.default_rng(zlib.crc32(file.stem.encode()))
    for sensors, table in {"both": whole, "thigh": whole.drop(columns=axes(BACK), errors="ignore")}.items():
        if sensors == "both" and axes(BACK)[0] not in table:
            continue
        yield sensors, "as recorded", table
        for case, first in (
            ("turned", 0),
            ("turned halfway", int(np.median(np.flatnonzero(_scored(table))))),
        ):
            changed = table.copy()
            for sensor in PLACES if sensors == "both" else [THIGH]:
                turn = TURNS[rng.integers(1, len(TURNS))]
                changed.loc[first:, axes(sensor)] = table.loc[first:, axes(sensor)].to_numpy() @ turn.T
            yield sensors, case, changed
        if sensors == "both":
            yield (
                sensors,
                "swapped",
                table.rename(
                    columns={
                        old: new
                        for one in PLACES
                        for old, new in zip(axes(one), axes(OTHER[one]), strict=True)
                    }
                ),
            )
        rate_hz = 12.5 if file.parent.name == NEW_DEVICE else 50
        if rate_hz > 12.5:
            yield sensors, "12.5 Hz", table[::4]
        scored = table.loc[slice(*np.flatnonzero(_scored(table))[[0, -1]])]
        yield sensors, "short stretches", scored[np.arange(len(scored)) % (PIECE_S * rate_hz) > 0]


def _scored(table: pd.DataFrame) -> pd.Series:
    labelled = table["label"].notna()
    return labelled & (table["condition"] == "free-living") if "condition" in table else labelled


def predicted(
    model: Path, files: list[Path], folder: Path, counts: Counts, only: str | None = None
) -> pd.DataFrame:
    """Add each case's confusions to `counts`, and return subjects.csv.

    With `only`, the recordings are taken as recorded alone, and counted under that name.
    """
    (folder / "study").mkdir(parents=True, exist_ok=True)
    seconds = {}
    for file in files:
        for sensors, case, table in cases(file):
            if only and case != "as recorded":
                continue
            # A sensor's name in a file's name is not taken as part of the subject's.
            worn = "pair" if sensors == "both" else "single"
            name = f"{file.stem}-{worn}-{case.replace(' ', '_').replace('.', '')}"
            seconds[name] = (file, sensors, only or case, labelled_seconds(table[_scored(table)]))
            if not (copy := folder / "study" / f"{name}.parquet").exists():
                table.drop(columns="label").to_parquet(copy)
    command = ["predict", folder / "study", "--model", model, "--out", folder / "days"]
    if app([*map(str, command), "--home", str(folder.parent / "home")], standalone_mode=False):
        raise SystemExit("Some recordings were skipped.")
    for name, (file, sensors, case, own) in seconds.items():
        answers = answers_at(own["time"], pd.read_parquet(folder / "days" / "subjects" / f"{name}.parquet"))
        counts[file.parent.name, sensors, case][file.stem] = confusion(own["label"], answers)
    return pd.read_csv(folder / "days" / "subjects.csv")


def add_baseline(file: Path, counts: Counts) -> None:
    table, device = pd.read_parquet(file), file.parent.name == NEW_DEVICE
    own, turn = labelled_seconds(table[_scored(table)]), TURNS[split_axes(f"x={AXES[file.parent.name]}")[1]]
    by_time = table.set_index(table["timestamp"].dt.tz_localize(None))
    for sensors, names in {"thigh": [THIGH], "both": [] if device else PLACES}.items():
        if names:
            samples = {name: by_time[axes(name)] @ turn.T for name in names}
            found = acti_motus.classify(samples, 12.5 if device else 50, "Sens" if device else "Other")
            answers = found.reindex(own["time"].dt.floor("s")).to_numpy()
            counts[file.parent.name, sensors, "acti-motus"][file.stem] = confusion(own["label"], answers)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"a folder with {', '.join(AXES)}")
    parser.add_argument("--work", type=Path, default=Path("build/builtin-scores"))
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--tiny", action="store_true", help="only to see that it runs")
    options = parser.parse_args(arguments)
    files, work = (
        {name: sorted((options.data / name).glob("*.parquet")) for name in AXES},
        options.work.absolute(),
    )
    everyone = [file for own in files.values() for file in own]
    tests = {f"fold-{k}": [file for own in files.values() for file in own[k::FOLDS]] for k in range(FOLDS)}
    tests["new-device"] = files[NEW_DEVICE]
    if options.tiny:
        tests = {"fold-0": tests["fold-0"]}
    trainings = ([file for file in everyone if file not in test] for test in tests.values())
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        each = map if options.tiny else pool.map
        models = list(each(partial(train, tiny=options.tiny), trainings, [work / name for name in tests]))

    counts: Counts = defaultdict(dict)
    labelled, remarks = [file for file in everyone if "label" in pd.read_parquet(file)], {}
    for (name, test), model in zip(tests.items(), models, strict=True):
        only = "new device" if name == "new-device" else None
        scored = [file for file in test if file in labelled]
        subjects = predicted(model, scored, work / name, counts, only)
        if not (only or options.tiny):
            predicted(model.with_name("model"), scored, work / f"{name}-teacher", counts, "teacher")
        remarks[name] = subjects.set_index("subject")[["corrections", "doubts"]]
    pd.concat(remarks).to_csv(work / "remarks.csv")
    for file in tests["fold-0"] if options.tiny else labelled:
        add_baseline(file, counts)
    chose = {file.stem for k in CHOSE_SETTINGS for own in files.values() for file in own[k::FOLDS]}
    for (data, sensors, case), people in list(counts.items()):
        if case == "as recorded" and people.keys() - chose:
            counts[data, sensors, "no part in settings"] = {
                name: people[name] for name in people.keys() - chose
            }
    rows = [
        {"data": data, "sensors": sensors, "case": case}
        | summary(np.stack([people[name] for name in sorted(people)]))
        for (data, sensors, case), people in counts.items()
    ]
    if options.tiny:
        print(*map(json.dumps, rows), sep="\n")
        return
    SCORES.write_text("[\n" + ",\n".join(map(json.dumps, rows)) + "\n]\n")
    PAGE.write_text(page())


if __name__ == "__main__":
    main()
