"""Score whole days that are stitched from real minutes, through the Python interface.

The people of one of the card's folds, with the first half of the seeds, served to develop the measures. Those of
another fold, with the other half, are reported. Each is classified by its fold's model, which has not seen them.
Run again, it goes on from the time lines in --work. With --released, it scores whichever release is installed, with
that release's built-in model, which has seen these people.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import weeklong

from benchmarks.days.life import DAYS
from benchmarks.days.minutes import RATE_HZ, is_enough, pieces_of
from benchmarks.days.recording import START, Stitched

HALVES = {"develop": (0, range(36)), "report": (2, range(36, 72))}
"""The fold of the built-in model's card, and the seeds."""
LIMITS_MIN = {"in_bed_min": 30, "sedentary_min": 30, "mvpa_min": 10}
DATES = [(START + pd.Timedelta(days=day + 1)).date() for day in range(DAYS)]


def stitched_days(stitched: Stitched, model: weeklong.Model, kept: Path) -> pd.DataFrame:
    """Return the truth of each day, beside what was found. The truth and the time line are kept in a folder."""
    kept.mkdir(parents=True, exist_ok=True)
    stitched.write(kept)
    model.predict(weeklong.read_recording(kept / "P1.parquet")).to_parquet(kept / "timeline.parquet")
    (kept / "P1.parquet").unlink()
    stitched.truth().to_parquet(kept / "truth.parquet")
    return measured(kept)


def measured(kept: Path) -> pd.DataFrame:
    timeline, diary = pd.read_parquet(kept / "timeline.parquet"), kept / "diary.csv"
    days = (
        weeklong.measure(timeline, diary=diary if diary.exists() else None).days.set_index("date").loc[DATES]
    )
    resting = timeline[timeline["worn"] & timeline["activity"].isin(["lying", "sitting"])]
    resting_min = resting.groupby(resting["start"].dt.date).size().reindex(DATES, fill_value=0) / 60
    found = (
        days[["valid", "flags", *LIMITS_MIN, "not_worn_min"]]
        .assign(resting_min=resting_min)
        .reset_index(drop=True)
    )
    return pd.read_parquet(kept / "truth.parquet").join(found, rsuffix="_found")


def by_acti_motus(stitched: Stitched) -> pd.DataFrame:
    from benchmarks import acti_motus  # It is in the `bench` extra.

    table = stitched.table().to_pandas().set_index("timestamp")
    sensors = {
        name: table.filter(regex=f"{name}_[xyz]") for name in ("back", "thigh")[not stitched.has_back :]
    }
    found = acti_motus.activities(acti_motus.features(sensors, RATE_HZ, by_day=True), classes=None)
    seconds = pd.DataFrame({"resting_min": found.isin(["lie", "sit"]), "not_worn_min": found == "non-wear"})
    minutes = seconds.groupby(found.index.date).sum().reindex(DATES, fill_value=0) / 60
    return stitched.truth().join(minutes.reset_index(drop=True), rsuffix="_found")


def summary(days: pd.DataFrame) -> dict[str, float]:
    """`resting_min` is all sitting and lying while the thigh's sensor was worn, sleep included."""
    errors = {name: (days[f"{name}_found"] - days[name]).abs() for name in days if f"{name}_found" in days}
    figures = {"days": len(days), "days without a fault": (days["fault"] == "").sum()}
    if "flags" in days:
        passes = days["valid"] & (days["flags"] == "")
        is_wrong = np.any([errors[name] > limit for name, limit in LIMITS_MIN.items()], axis=0)
        figures["valid, unmarked and wrong, %"] = 100 * (passes & is_wrong).mean()
        figures["without a fault, yet marked or not valid, %"] = 100 * (~passes[days["fault"] == ""]).mean()
        figures["median error of time in bed, min"] = errors["in_bed_min"].median()
    for name in ("not_worn_min", "resting_min"):
        figures[f"mean error of {name}"] = errors[name].mean()
    return {name: round(float(value), 1) for name, value in figures.items()}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with harth-part, har70plus and sens-thigh")
    parser.add_argument("--half", choices=HALVES, default="report")
    parser.add_argument("--work", type=Path, default=Path("build/builtin-scores"))
    parser.add_argument("--released", metavar="NAME", help="the name under which its time lines are kept")
    parser.add_argument("--acti-motus", action="store_true", help="score that in place of weeklong")
    options = parser.parse_args(arguments)
    fold, seeds = HALVES[options.half]
    files = {
        name: sorted((options.data / name).glob("*.parquet"))
        for name in ("harth-part", "har70plus", "sens-thigh")
    }
    unseen = [file for own in files.values() for file in own[fold::5]]
    people = {file.stem: pieces_of(file) for file in unseen if file.parent.name != "sens-thigh"}
    names = [name for name, pieces in people.items() if is_enough(pieces)]
    if options.released or options.acti_motus:
        model = weeklong.load_model()
    else:
        from benchmarks.accuracy.builtin_folds import train  # An earlier release lacks what this imports.

        seen = [file for own in files.values() for file in own if file not in unseen]
        model = weeklong.load_model(
            train(seen, options.work.absolute() / f"fold-{fold}"), home=options.work / "home"
        )
    warnings.simplefilter("ignore")
    rows, folder = (
        [],
        options.work / "days" / ("acti-motus" if options.acti_motus else options.released or "ours"),
    )
    folder.mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        name, kept = names[seed // 2 % len(names)], folder / str(seed)
        if options.acti_motus:
            days = by_acti_motus(Stitched(people[name], seed))
        elif (kept / "truth.parquet").exists():
            days = measured(kept)
        else:
            days = stitched_days(Stitched(people[name], seed), model, kept)
        rows.append(days.assign(seed=seed, person=name))
        pd.concat(rows).to_csv(folder / f"{options.half}.csv")
    print(f"Stitched from {', '.join(names)}:")
    print(
        *(f"{name}: {value:g}" for name, value in summary(pd.concat(rows, ignore_index=True)).items()),
        sep="\n",
    )


if __name__ == "__main__":
    main()
