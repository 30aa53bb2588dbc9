"""Every column of the tables of measures: its meaning, its unit, and what it needs of a model."""

from typing import NamedTuple

from weeklong.measures.activities import ACTIVITIES
from weeklong.measures.bouts import BINS_MIN, BREAK_S
from weeklong.measures.intensity import INTENSITIES


class Column(NamedTuple):
    meaning: str
    unit: str = ""
    family: str = ""
    """See `why_empty`."""
    actipass: str = ""


ACTIPASS = {"lying": "Lie", "sitting": "Sit", "sedentary": "SitLie", "standing": "Stand", "shuffling": "Move"}
ACTIPASS |= {"walking": "Walk"}
CLASSES = {name: name for name in ACTIVITIES[:-1]} | {"sedentary": "sedentary", "upright": "upright"}
CLASSES |= dict.fromkeys(INTENSITIES, "intensity")
"""Those that have bouts, each with its family."""
WORDS = {name: name for name in ACTIVITIES} | {
    "other": "any other class of the model's, which has no intensity",
    "sedentary": "sitting or lying",
    "upright": "standing, shuffling, walking, running or stairs",
    "light": "standing, shuffling, or walking below the moderate cadence",
    "moderate": "walking from the moderate up to the vigorous cadence",
    "vigorous": "walking above the vigorous cadence, running, stairs or cycling",
    "mvpa": "moderate or vigorous activity",
}
SUBJECT = {"subject": Column("The subject, as named by its files.")}
DAY = {
    "date": Column("The local day, from midnight to midnight."),
    "weekend": Column("Whether it is a Saturday or a Sunday."),
    "valid": Column("Whether enough of the day was worn and not excluded."),
    "flags": Column(
        "Reasons for a look: under 30 s of walking, over 120 min of stairs, or no sleep interval."
    ),
}
CORE = {
    "length_min": Column("The sum of the next five.", "min"),
    "excluded_min": Column("Left out by the diary.", "min"),
    "not_worn_min": Column("A sensor was off the body, by its signal or by the diary.", "min"),
    "missing_min": Column("No samples, or too few to classify.", "min"),
    "sleep_interval_min": Column("Between a night's first sleep and its last.", "min", "sleep"),
    "awake_min": Column(
        "Worn and outside the sleep interval: the sum of the activities, up to other.", "min"
    ),
    **{
        f"{name}_min": Column(f"Awake, and {words}.", "min", CLASSES.get(name, ""), ACTIPASS.get(name, ""))
        for name, words in WORDS.items()
    },
    "in_bed_min": Column("Within a main period in bed, and worn.", "min", "bed"),
    "asleep_min": Column("Asleep within a main period in bed.", "min", "sleep"),
    "nap_min": Column("Lying as still as in sleep at other times. It also counts as awake.", "min", "sleep"),
    "steps": Column("While awake, and walking, running or on stairs.", "steps", "steps"),
    "walking_cadence_spm": Column("The mean cadence of walking.", "steps/min", "steps"),
    "cadence_assumed_min": Column(
        "Stepping with no clear cadence, for which the person's median stands, or else a usual one.",
        "min",
        "steps",
    ),
    "rises": Column("From sitting or lying to being upright or cycling, while awake.", "count", "rises"),
}
BOUTS = {}
for _name, _family in CLASSES.items():
    for _minutes in BINS_MIN:
        _bouts = f"outs of {_name} of {_minutes} min or more, with breaks of up to {BREAK_S} s"
        BOUTS[f"{_name}_bouts_{_minutes}"] = Column(f"B{_bouts}, where they start.", "count", _family)
        BOUTS[f"{_name}_bouts_{_minutes}_min"] = Column(
            f"Time in b{_bouts}, which are not counted.", "min", _family
        )
    for _which in ("median", "longest"):
        BOUTS[f"{_name}_{_which}_run_min"] = Column(
            f"The {_which} unbroken run of {_name} that starts.", "min", _family
        )
MEASURES = SUBJECT | DAY | CORE | BOUTS
DOMAINS = SUBJECT | DAY | {"domain": Column("The diary's event, or unlisted.")} | CORE | BOUTS
NIGHTS = SUBJECT | {
    "date": Column("The day on which the period in bed ends."),
    "source": Column("What gave the time in bed: sensors or diary."),
    "complete": Column("Whether there is no reason to doubt it. Only such nights are in the means."),
    "reason": Column("Why the night is doubted, or why cells are empty."),
    "into_bed": Column("The start of the day's main period in bed.", "local time", "bed"),
    "out_of_bed": Column("Its end.", "local time", "bed"),
    "sleep_onset": Column("The first sleep in it.", "local time", "sleep"),
    "waking": Column("The end of the last sleep in it.", "local time", "sleep"),
    "in_bed_min": Column("From into bed to out of bed, as it really passed.", "min", "bed"),
    "sleep_interval_min": Column("From sleep onset to waking.", "min", "sleep"),
    "asleep_min": Column("Asleep within that.", "min", "sleep"),
    "wakings": Column("Times awake within that.", "count", "sleep"),
}
NIGHT_MEANS = ("in_bed_min", "sleep_interval_min", "asleep_min", "wakings")


def _means(prefix: str, columns: dict[str, Column], over: str) -> dict[str, Column]:
    return {
        prefix + name: own._replace(meaning=f"{own.meaning} Mean over {over}.")
        for name, own in columns.items()
    }


PERSON = {
    "valid_person": Column(
        "Whether there are enough valid days in measures.csv. Means are given in any case."
    ),
    "valid_weekdays": Column("Valid days from Monday to Friday in measures.csv.", "days"),
    "valid_weekend_days": Column("Valid Saturdays and Sundays in measures.csv.", "days"),
    "flagged_days": Column("Valid days that have a flag.", "days"),
    "complete_nights": Column("Complete nights in nights.csv.", "nights"),
    "left_empty": Column("Why some of this subject's measures are empty."),
    **_means("mean_", CORE, "valid days"),
    **_means("weekday_", CORE, "valid days from Monday to Friday"),
    **_means("weekend_", CORE, "valid Saturdays and Sundays"),
    **_means("night_", {name: NIGHTS[name] for name in NIGHT_MEANS}, "complete nights"),
    **_means("mean_", BOUTS, "valid days"),
}
