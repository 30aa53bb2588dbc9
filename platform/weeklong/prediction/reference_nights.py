"""The nights that were found, set against a reference such as polysomnography."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from weeklong.errors import InputError
from weeklong.measures.diary_layouts import ID
from weeklong.measures.tally import Column
from weeklong.measures.typed_cells import OpenDateOrderError, date_order_in, moment_of, naive, span_of
from weeklong.recordings.ids import match_ids
from weeklong.recordings.tables.lines import number_in
from weeklong.recordings.tables.sheet import Sheet
from weeklong.storage import Location

NAME = "night_scores.csv"
TIMES = ("into_bed", "out_of_bed", "sleep_onset", "waking")
ERRORS = {name: f"{name.removesuffix('_min')}_error_min" for name in (*TIMES, "in_bed_min", "asleep_min")}
COLUMNS = {
    "into_bed": Column("The start of a night of the reference.", "local time"),
    "found": Column(
        "Whether a period in bed overlaps it. If several do, the one that overlaps most is scored."
    ),
    **{column: Column(f"Our {name} less the reference's.", "min") for name, column in ERRORS.items()},
}
Night = dict[str, Any]


def read_reference(
    file: Location, people: Collection[str], date_order: str | None, encoding: str | None
) -> dict[str, list[Night]]:
    """Return each person's nights. A time of day is the first such time after getting into bed."""
    if not file.is_file():
        raise InputError(
            f"{file} does not exist. Give --reference-nights a table of subject, into_bed and out_of_bed."
        )
    wanted = {
        "subject": ("subject", *ID),
        "into_bed": ("into_bed", "lights_off"),
        "out_of_bed": ("out_of_bed", "lights_on"),
    }
    sheet = Sheet.read(file, wanted, encoding, verbatim=ID)
    columns = [
        sheet.column(*names)
        for names in (*wanted.values(), ["sleep_onset"], ["waking"], ["date"], ["asleep_min"])
    ]
    rows = [(line, ["" if at is None else cells[at] for at in columns]) for line, cells in sheet.rows]
    order = date_order or date_order_in(cell for _, cells in rows for cell in cells[1:])
    fits, nights = match_ids((cells[0] for _, cells in rows), people), defaultdict(list)
    for line, (subject, into_bed, *later, day, asleep) in rows:
        try:
            night: Night = {"into_bed": naive(moment_of(day, into_bed, order))}
            for name, cell in zip(TIMES[1:], later, strict=True):
                if cell or name == "out_of_bed":
                    night[name] = (
                        night["into_bed"]
                        if cell == into_bed
                        else naive(span_of(day, into_bed, cell, order)[1])
                    )
            if asleep and not number_in(asleep) >= 0:
                raise ValueError(f"{asleep[:40]!r} is no number of minutes")
            if len(fits[subject]) != 1:
                raise ValueError(f"the subject {subject[:40]!r} fits no one recording")
        except (ValueError, OpenDateOrderError) as error:
            raise InputError(f"{file}, row {line}: {error}.") from None
        night |= {
            "in_bed_min": _minutes(night["out_of_bed"] - night["into_bed"]),
            "asleep_min": number_in(asleep),
        }
        nights[fits[subject][0]].append(night)
    return dict(nights)


def scored(
    reference: Sequence[Night], found: pd.DataFrame, span: tuple[datetime, datetime]
) -> Iterator[Night]:
    """Yield a row for each of the reference's nights within the `span` of the recording."""
    ours = [
        {
            name: naive(cell) if isinstance(cell, datetime) else cell
            for name, cell in night.items()
            if pd.notna(cell)
        }
        for night in found.dropna(subset="into_bed").to_dict("records")
    ]
    for night in (one for one in reference if span[0] < one["out_of_bed"] and one["into_bed"] < span[1]):
        overlaps = [
            min(one["out_of_bed"], night["out_of_bed"]) - max(one["into_bed"], night["into_bed"])
            for one in ours
        ]
        best = ours[overlaps.index(max(overlaps))] if max(overlaps, default=timedelta()) > timedelta() else {}
        errors = {
            ERRORS[name]: _minutes(best[name] - night[name])
            for name in ERRORS
            if name in best and name in night
        }
        yield {"into_bed": night["into_bed"], "found": bool(best)} | errors


def _minutes(difference: timedelta | float) -> float:
    return round(difference / timedelta(minutes=1) if isinstance(difference, timedelta) else difference, 2)


def agreement(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Return sentences on the bias and the 95% limits of agreement. They take the nights for independent."""
    table = pd.DataFrame(rows, columns=list(COLUMNS))
    lines = [f"Reference nights found: {table['found'].sum():,} of {len(table):,}."]
    for name, column in ERRORS.items():
        if len(errors := table[column].dropna().astype(float)):
            limits = f" ± {1.96 * errors.std():.1f}" if len(errors) > 1 else ""
            lines.append(f"Bias of {name}: {errors.mean():+z.1f}{limits} min.")
    return lines
