"""All that the results say about how far a subject's minutes can be trusted."""

from collections.abc import Sequence

from weeklong.channels import sensors
from weeklong.inference.outline import Outline
from weeklong.prediction.days import Day
from weeklong.prediction.sensors import Sensors
from weeklong.prepare.settings import was_turned
from weeklong.remarks import OLD_SHARDS, Remark
from weeklong.shards.manifest import Shard
from weeklong.shards.reader import ShardSet

MOST_UNCLASSIFIED = 0.25
"""Of the time from a recording's start to its end."""
LEAST_RATE_HZ = 12.5


def remarks_on(
    model: Outline, data: ShardSet, shard: Shard, days: Sequence[Day], timezone: str | None
) -> list[Remark]:
    """Those of the preparation, and of the prediction."""
    remarks = [OLD_SHARDS] if shard.remarks is None else list(shard.remarks)
    if lacking := set(sensors(model.input.channels)) - set(Sensors.of(model, data, shard).names):
        text = f"Classified without the {' and '.join(sorted(lacking))} sensor"
        text += ", so lying and sitting are often confused." if "back" in lacking else "."
        remarks.append(Remark(kind="note", topic="sensors", text=text))
    if was_turned(shard) and "reorient" not in model.input.preparation | data.manifest.settings:
        text = (
            "The sensors were turned into HUNT4's axes, but the model is too old to say whether it learned those. "
            "Give --reorient if it did, and else --no-reorient."
        )
        remarks.append(Remark(kind="doubt", topic="model's axes", text=text))
    if (shard.recorded_rate_hz or LEAST_RATE_HZ) < min(LEAST_RATE_HZ, model.input.rate_hz):
        text = (
            f"Recorded at {shard.recorded_rate_hz:g} Hz: under {LEAST_RATE_HZ:g} Hz, quick movement is lost."
        )
        remarks.append(Remark(kind="doubt", topic="rate", text=text))
    if shard.utc_offset_s == 0 and timezone is None:
        text = "Its times are in UTC, so its days and hours are UTC's. Give --timezone for local ones."
        remarks.append(Remark(kind="doubt", topic="UTC", text=text))
    if days:
        index = data.index(shard)
        whole_s = (index["start"] - index["start"].min()) / 1e9 + index["length"] / data.manifest.rate_hz
        whole, not_worn = whole_s.max() / 60, sum(day.minutes[-2] for day in days)
        unclassified = whole - sum(sum(day.minutes[:-2]) for day in days)
        if unclassified > max(MOST_UNCLASSIFIED * whole, 0.1):
            text = (
                f"{unclassified / whole:.0%} of the recording is unclassified: {not_worn:,.0f} min not worn "
                f"and {max(unclassified - not_worn, 0):,.0f} min missing."
            )
            remarks.append(Remark(kind="doubt", topic="unclassified time", text=text))
    return remarks
