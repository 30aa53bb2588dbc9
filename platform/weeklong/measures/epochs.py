"""A person's seconds in epochs of any length, for `epochs.parquet`."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from weeklong.measures.activities import ACTIVITIES, EXCLUDED, MISSING, NOT_WORN
from weeklong.measures.settled import Settled
from weeklong.measures.tally import Column, Spans

STATES = ("excluded", "not_worn", "sleep_interval", *ACTIVITIES)
COUNTED = (*STATES, "mvpa", "in_bed", "asleep")
COLUMNS = {
    "start": Column("The epoch's start on the local clock. Epochs count from each midnight.", "local time"),
    "utc_offset_min": Column("Local time less UTC, where the zone is known.", "min"),
    "state": Column("The commonest of excluded, not_worn, sleep_interval and the activities."),
    "recorded_s": Column("The seconds that have samples. With none, the other cells are empty.", "s"),
    **{f"{name}_s": Column(f"As {name}_min in measures.csv.", "s") for name in COUNTED},
    "steps": Column("As in measures.csv, but not rounded.", "steps", "steps"),
}
SCHEMA = pa.schema(
    {
        "subject": pa.string(),
        "visit": pa.string(),
        "start": pa.timestamp("ms"),
        "utc_offset_min": pa.int16(),
        "state": pa.string(),
    }
    | {name: pa.int32() for name in COLUMNS if name.endswith("_s")}
    | {"steps": pa.float32()}
)


def epochs_of(settled: Settled, epoch_s: int) -> pa.Table:
    """Return the epochs from the first with samples to the last."""
    seconds, nights, state = settled.seconds, settled.nights, settled.seconds.state
    days = [np.arange(first, stop, epoch_s) for first, stop in pairwise(seconds.edges)]
    firsts = np.concatenate(days)
    spans = Spans(
        np.arange(len(firsts), dtype=np.int32).repeat(np.diff(firsts, append=len(seconds))), len(firsts)
    )
    starts = pd.DatetimeIndex(
        np.concatenate([seconds.time_of(own[0]).as_unit("s").asm8 + (own - own[0]) for own in days])
    )
    local = starts.tz_localize("UTC").tz_convert(seconds.zone).tz_localize(None) if seconds.zone else starts
    kinds = settled.while_awake | {"excluded": state == EXCLUDED, "not_worn": state == NOT_WORN}
    kinds |= {"sleep_interval": nights.in_interval, "in_bed": nights.in_bed, "asleep": nights.asleep}
    counts, recorded_s = {name: spans.total(kinds[name]) for name in COUNTED}, spans.total(state != MISSING)
    is_empty, needs = (
        recorded_s == 0,
        {"mvpa": "intensity", "in_bed": "bed", "asleep": "sleep", "sleep_interval": "sleep"},
    )
    columns = {
        "subject": pa.repeat(settled.subject, spans.count),
        "visit": pa.repeat(settled.visit, spans.count),
        "start": local.to_numpy(),
        "utc_offset_min": pa.array((local - starts).total_seconds().to_numpy() // 60)
        if seconds.zone
        else pa.nulls(spans.count),
        "state": pa.array(STATES).take(
            pa.array(np.argmax([counts[name] for name in STATES], axis=0), mask=is_empty)
        ),
        "recorded_s": recorded_s,
        **{
            f"{name}_s": pa.array(own, mask=is_empty | (needs.get(name, name) in settled.unknown))
            for name, own in counts.items()
        },
        "steps": pa.array(
            (spans.total(settled.awake, settled.cadence_spm) / 60).round(2),
            mask=is_empty | ("steps" in settled.unknown),
        ),
    }
    kept = np.flatnonzero(~is_empty)
    return (
        pa.table(columns).cast(SCHEMA, safe=False)[kept[0] : kept[-1] + 1]
        if len(kept)
        else SCHEMA.empty_table()
    )
