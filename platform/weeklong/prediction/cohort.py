"""The cohort's tables: a line for each day, a line for each subject, and what each column means."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from weeklong.measures.activities import activity_of, why_empty
from weeklong.measures.columns import Column
from weeklong.prediction.days import SITTING, UPRIGHT, Day
from weeklong.prediction.subject import Summary
from weeklong.remarks import KINDS, sentences

STATES = ("not_worn", "missing")
BOUT = "A bout is an unbroken, worn run of 10 seconds or more, and belongs to the day on which it starts."
UNITS = {"min": "min", "spm": "steps/min", "g": "g", "deg": "degrees", "days": "days", "bouts": "count"}
UNITS |= {"stand": "count", "start": "local time", "end": "local time"}


def _unit(column: str) -> str:
    return UNITS.get(column.rpartition("_")[2], "")


@dataclass(frozen=True)
class CohortTables:
    label_names: Sequence[str]
    valid_hours: float
    model: str = ""

    @cached_property
    def activities(self) -> list[str]:
        """The classes' names in columns. One that is called like a state gets a prefix."""
        taken = {*STATES, *(f"{name}_bout" for name in self.label_names)}
        return [f"activity_{name}" if name in taken else name for name in self.label_names]

    @property
    def states(self) -> list[str]:
        return [*self.activities, *STATES]

    @property
    def counts_rises(self) -> bool:
        return SITTING in self.label_names and not UPRIGHT.isdisjoint(self.label_names)

    def is_valid(self, day: Day) -> bool:
        return sum(day.minutes[: len(self.label_names)]) >= 60 * self.valid_hours - 1e-6

    def day_rows(self, summary: Summary) -> Iterator[dict[str, Any]]:
        for day in summary.days:
            row = {"subject": summary.subject, "date": day.date.isoformat(), "valid": self.is_valid(day)}
            yield row | {
                f"{state}_min": minutes for state, minutes in zip(self.states, day.minutes, strict=True)
            }

    def subject_row(self, summary: Summary, file: str) -> dict[str, Any]:
        valid = [day for day in summary.days if self.is_valid(day)]
        row: dict[str, Any] = {"subject": summary.subject, "status": "skipped", "reason": summary.reason}
        if not summary.reason:
            row |= {"status": "ok", "days": len(summary.days), "valid_days": len(valid), "file": file}
            row |= {"model": self.model, "sensors": " and ".join(summary.sensors)}
            row |= {f"{kind}s": sentences(summary.remarks, kind) for kind in KINDS}
        if not valid:
            return row
        minutes, bouts, bout_minutes, rises = (
            np.mean([getattr(day, name) for day in valid], axis=0)
            for name in ("minutes", "bouts", "bout_minutes", "sit_to_stand")
        )
        means = {f"{state}_min": mean for state, mean in zip(self.states, minutes, strict=True)} | {
            "sit_to_stand": rises
        }
        for name, count, total in zip(self.activities, bouts, bout_minutes, strict=True):
            means |= {f"{name}_bouts": count, f"{name}_bout_min": total / count if count else np.nan}
        return row | {column: round(float(mean), 2) for column, mean in means.items()}

    def meanings(self, measures: Mapping[str, Mapping[str, Column]]) -> Iterator[dict[str, str]]:
        """The lines of dictionary.csv, with these further columns of each file."""
        empty, own = why_empty(set(map(activity_of, self.label_names)), has_thigh=True), self.dictionary
        for file in own | dict(measures):
            columns = {name: Column(meaning, _unit(name)) for name, meaning in own.get(file, {}).items()}
            for name, (meaning, unit, family, actipass) in (columns | dict(measures.get(file, {}))).items():
                line = {"file": file, "column": name, "meaning": meaning, "unit": unit, "actipass": actipass}
                yield line | {"empty_because": empty.get(family, "")}

    @property
    def dictionary(self) -> dict[str, dict[str, str]]:
        """The meaning of each column of each file, in the file's order."""
        subject = {"subject": "The subject, as named by its files."}
        minutes = {
            f"{name}_min": f"Minutes of {name} while the sensors were worn." for name in self.activities
        } | {
            "not_worn_min": "Minutes in which a sensor that the model needs was off the body.",
            "missing_min": "Minutes with no samples, or in stretches too short to classify.",
        }
        bouts = {}
        for name in self.activities:
            bouts[f"{name}_bouts"] = f"Bouts of {name} a valid day. {BOUT}"
            bouts[f"{name}_bout_min"] = f"The mean length in minutes of the bouts of {name} on valid days."
        if self.counts_rises:
            bouts["sit_to_stand"] = (
                "Times a valid day that a bout of sitting is next followed by an upright one."
            )
        return {
            "days.csv": subject
            | {
                "date": "The local day, from midnight to midnight. The minutes add up to its length.",
                "valid": f"Whether at least {self.valid_hours:g} hours were worn and classified.",
            }
            | minutes,
            "subjects.csv": subject
            | {
                "status": "ok, or skipped. One that is ok may still have doubts.",
                "reason": "Why the recording was skipped.",
                "days": "Lines in days.csv.",
                "valid_days": "The days that the means are over. With none, the means are empty.",
            }
            | {column: f"{meaning} Mean over valid days." for column, meaning in minutes.items()}
            | bouts
            | {
                "file": "The subject's time line.",
                "model": "The classifier. Give this as --model to get the same numbers again.",
                "sensors": "Those that the subject was classified from.",
                "doubts": "What may make this subject's numbers wrong. Empty for a clean recording.",
                "corrections": "Faults that were found and mended, such as a sensor put on another way.",
                "notes": "What was done or assumed as a matter of routine.",
            },
            "subjects/*.parquet": subject
            | {
                "start": "The start of a step: in the given time zone, or else on the recording's own clock.",
                "end": "Its end. Steps tile each gap-free stretch.",
                "activity": "The predicted activity. It means nothing where worn is false.",
                "confidence": "The model's probability of that activity, before any smoothing. Not calibrated.",
                "worn": "Whether all the sensors that the model needs were on the body.",
                "window_start": "The start of the window that the model saw; for free-living models, of the step.",
                "cadence_spm": "Steps a minute, where the activity has steps and the thigh's swing repeats. "
                "In running, one under 105 is doubled.",
                "movement_g": "The thigh's mean acceleration from 0.5 to 10 Hz, from which sleep is judged.",
                "roll_deg": "The thigh's roll about its long axis, over 20 s.",
                "spread_g": "The standard deviation of the thigh's axes within a second.",
            },
        }
