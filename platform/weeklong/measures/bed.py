"""Periods in bed, found along the whole recording, with no regard to dates.

A rest is a time of sitting or lying between two times of being up. Every second speaks for or against being in
bed, by the weights below. A period in bed is the sequence of rests whose seconds add up to the most. So a night
survives getting up if enough sleep follows, and an evening awake on the sofa is not joined to it. Where another
sequence scores nearly as well and differs by much, the period is unclear, and its days say so.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import SEDENTARY
from weeklong.measures.lying import ROLLED_DEG, rests_in
from weeklong.measures.runs import Runs, bridged, longer_than, mask_of, runs_of
from weeklong.measures.seconds import Seconds
from weeklong.measures.sleep import asleep

Flags = NDArray[np.bool_]
MINUTE_S, HOUR_S = 60, 3600
NIGHT_HOURS, DEEP_NIGHT_HOURS, EVENING_HOURS = (22, 8), (23, 7), (18, 0)

# What a second counts for being in bed. The three values are by day, in the evening, and deep in the night.
LYING_ASLEEP, LYING_AWAKE = (0.4, 0.0, 1.0), (-0.1, -0.1, 0.1)
UNTURNED_ASLEEP = (0.15, -0.05, 0.25)
"""In a rest without a turn, which may be a doze on a sofa, or from the thigh alone even very still sitting."""
SITTING_ASLEEP, SITTING_AWAKE = -0.05, -0.3
UNSEEN = -0.15
UP_UNTIL_S, UP = (6 * MINUTE_S, 15 * MINUTE_S), (-0.2, -3.0, -0.8)
"""Of a time up, the first minutes may be a visit to the toilet. The next ones speak most against one night."""
IN_DIARY, BESIDE_DIARY, BESIDE_DIARY_S = 0.7, -0.4, 3 * HOUR_S
"""These are added within the diary's time in bed, and in the hours around it."""
NEEDED_SLEEP_S, NEEDED = 5 * HOUR_S, 0.5
"""This is added for the first hours of sleep in a sequence, since a short sleep is likely part of a longer one."""
USUAL_LONGEST_S, TOO_LONG = 8.5 * HOUR_S, -0.4
"""Each second by which several rests together are longer than this counts so much."""

LONGEST_SEQUENCE_S = 18 * HOUR_S
SHORTEST_REST_S, SHORTEST_LYING_S = 5 * MINUTE_S, 30
TURN_DEG = 30
LEVEL_S, LEVEL_SLEEP_SHARE = 80 * MINUTE_S, 0.55
"""From the thigh alone, so long and so still a rest may be lying at any time of day."""
CHAIR_NIGHT_S = 4 * HOUR_S
"""So long a rest at night is the night, however the sensors lie."""
UNEXPLAINED_S, TRUSTED_SHARE = 45 * MINUTE_S, 0.98
NEARLY_AS_WELL, MUCH_S = 8 * MINUTE_S, 30 * MINUTE_S
SHORTEST_NIGHT_S, SHORTEST_CUT_NIGHT_S, LONGEST_NAP_S = 3 * HOUR_S, 20 * MINUTE_S, 5 * HOUR_S
NAP_NEAR_S, ONE_NIGHT_S = 12 * HOUR_S, 3 * HOUR_S
BREAK_S = 15 * MINUTE_S
"""A longer time up is not time in bed, though the night goes on."""
UNSETTLED_SLEEP_S = (3 * HOUR_S, 30 * MINUTE_S)
"""So much sleep outside the periods in bed, by day or deep in the night, may have been one."""


@dataclass(frozen=True, order=True)
class Period:
    start: int
    stop: int
    is_unclear: bool = False

    @property
    def span(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def middle(self) -> int:
        return (self.start + self.stop) // 2

    def __len__(self) -> int:
        return self.stop - self.start


@dataclass(frozen=True)
class Beds:
    periods: list[Period]
    in_bed: Flags
    """The periods, less any long time up."""
    unsettled: list[Period]
    """Long rests that were not taken for a time in bed, but may have been one."""


def find_beds(seconds: Seconds, lying: Flags, by_diary: Flags) -> Beds:
    """`lying` is what the back shows, or where there is none, the rolling of the thigh."""
    evidence = _Evidence(seconds, lying, by_diary)
    sequences = evidence.best_sequences()
    long = [one for one in sequences if evidence.is_long_enough(one)]
    periods = _joined(sorted(one for one in long if not evidence.is_nap(one, long)))
    starts, stops = np.array([[one.start, one.stop] for one in periods], int).reshape(-1, 2).T
    within = mask_of((starts, stops), len(seconds))
    up = mask_of(longer_than(runs_of(~evidence.in_rests & evidence.seen), BREAK_S), len(seconds))
    return Beds(periods, within & ~up, list(evidence.unsettled(within)))


def as_edited(beds: Beds, edits: NDArray[np.int8]) -> Beds:
    """Apply a reviewer's word, 1 for in bed and -1 for awake, which settles what it touches."""
    in_bed, periods = (beds.in_bed | (edits > 0)) & (edits >= 0), []
    for start, stop in zip(*bridged(runs_of(in_bed), ONE_NIGHT_S), strict=True):
        is_touched = edits[max(start - ONE_NIGHT_S, 0) : stop + ONE_NIGHT_S].any()
        was_unclear = any(one.is_unclear and one.start < stop and start < one.stop for one in beds.periods)
        periods.append(Period(int(start), int(stop), was_unclear and not is_touched))
    return Beds(periods, in_bed, [rest for rest in beds.unsettled if not edits[rest.span].any()])


def is_cut(seen: Flags, period: Period) -> tuple[bool, bool]:
    """Tell whether a period may have begun, and whether it may have ended, while nothing was seen."""
    before, after = (
        seen[max(period.start - BREAK_S, 0) : period.start],
        seen[period.stop : period.stop + BREAK_S],
    )
    return bool(before.sum() < BREAK_S / 3), bool(after.sum() < BREAK_S / 3)


def _joined(periods: list[Period]) -> list[Period]:
    """Two long sleeps with a few hours up between them are one night."""
    joined: list[Period] = []
    for one in periods:
        last = joined[-1] if joined else None
        if last and one.start - last.stop < ONE_NIGHT_S and one.stop - last.start < 12 * HOUR_S:
            joined[-1] = Period(last.start, one.stop)
        else:
            joined.append(one)
    return joined


def _sums(values: NDArray, spans: Runs) -> NDArray:
    """Add up the values in each span. To save memory, they are overwritten by their running total."""
    starts, stops = spans
    totals = np.cumsum(values, dtype=values.dtype, out=values)
    return totals[stops - 1] - np.where(starts > 0, totals[starts - 1], 0)


class _Evidence:
    def __init__(self, seconds: Seconds, lying: Flags, by_diary: Flags) -> None:
        self._seconds, self._by_diary, self.seen = seconds, by_diary, seconds.doing()
        self._night, self._deep_night = (
            seconds.between_hours(*NIGHT_HOURS),
            seconds.between_hours(*DEEP_NIGHT_HOURS),
        )
        self._runs = rests_in(seconds.doing(SEDENTARY) | (by_diary & ~self.seen))
        self._resting = mask_of(self._runs, len(seconds))
        self._sleep = asleep(seconds.signals["movement_g"], self._resting & self.seen)
        if np.isnan(seconds.signals["movement_g"]).all():
            self._sleep = lying.copy()  # with a back alone, lying is all that is known
        self._lying, (self._level, self._turned) = lying.copy(), np.zeros((2, len(seconds)), bool)
        self._seen_lying = seconds.doing(["lying"]) | (seconds.signals["roll_deg"] > ROLLED_DEG)
        rests = (
            self._in_bed_part(*run) for run in zip(*longer_than(self._runs, SHORTEST_REST_S), strict=True)
        )
        self._starts, self._stops = np.array([rest for rest in rests if rest], int).reshape(-1, 2).T
        self.in_rests = mask_of((self._starts, self._stops), len(seconds))

    def _in_bed_part(self, start: int, stop: int) -> tuple[int, int] | None:
        """Return the part of a rest with which a period could begin or end, and note what kind of rest it is."""
        own, middle = slice(start, stop), (start + stop) // 2
        if stop - start >= CHAIR_NIGHT_S and self._night[middle] and self._lying[own].mean() < 0.25:
            self._lying[own] = True
        is_alone = self._seconds.thigh_alone[own].mean() > 0.5
        is_long_sleep = stop - start >= LEVEL_S and self._sleep[own].mean() >= LEVEL_SLEEP_SHARE
        self._level[own] = is_alone and (
            is_long_sleep or (self._deep_night[middle] and self._sleep[own].any())
        )
        roll_deg = self._seconds.signals["roll_deg"][own]
        self._turned[own] = stop - start >= CHAIR_NIGHT_S or not np.ptp(roll_deg) < TURN_DEG
        signs = mask_of(
            longer_than(runs_of(self._lying[own] | self._level[own]), SHORTEST_LYING_S), stop - start
        )
        if is_alone and signs.any():
            signs &= self._shown_by_thigh(own)
        told = self._by_diary[own]
        may_be_bed = signs.any() or self._sleep[own].any() or not self.seen[own].all()
        if may_be_bed and (told.mean() > 0.5 or told.sum() > MUCH_S):
            signs |= told
        found = np.flatnonzero(signs)
        return (start + int(found[0]), start + int(found[-1]) + 1) if len(found) else None

    def _shown_by_thigh(self, rest: slice) -> Flags:
        """A roll speaks for its whole rest, but for clear sitting before or after the lying."""
        shown, lying = np.ones(rest.stop - rest.start, bool), self._seen_lying[rest]
        starts, stops = longer_than(runs_of(lying), MINUTE_S)
        if len(starts):
            inner = slice(starts[0], stops[-1])
            on_back = lying[inner][self._seconds.signals["roll_deg"][rest][inner] <= ROLLED_DEG]
            if on_back.sum() > max(
                TRUSTED_SHARE * len(on_back), MUCH_S
            ):  # the model knows this person's lying
                return mask_of((starts[:1], stops[-1:]), len(shown))
        signs = np.flatnonzero(lying | self._sleep[rest])
        if len(signs) and signs[0] > UNEXPLAINED_S:
            shown[: signs[0]] = False
        if len(signs) and len(shown) - signs[-1] > UNEXPLAINED_S:
            shown[signs[-1] + 1 :] = False
        return shown

    def _weights(self) -> NDArray[np.float64]:
        sleep, deep = self._sleep, self._deep_night
        evening = self._seconds.between_hours(*EVENING_HOURS) & ~deep
        weights = np.where(sleep, SITTING_ASLEEP, SITTING_AWAKE)
        for doing, by_hours in (
            (self._lying, LYING_AWAKE),
            (sleep & (self._lying | self._level), UNTURNED_ASLEEP),
            (sleep & self._lying & self._turned, LYING_ASLEEP),
        ):
            for hours, weight in zip((~(evening | deep), evening, deep), by_hours, strict=True):
                weights[doing & hours] = weight
        for start, stop in zip(*runs_of(self.seen & ~self.in_rests), strict=True):
            up_s = np.arange(start, stop) - max(start - 1, 0)
            weights[start:stop] = np.take(UP, np.searchsorted(UP_UNTIL_S, up_s))
        weights[~self.seen] = UNSEEN
        starts, stops = longer_than(bridged(runs_of(self._by_diary), ONE_NIGHT_S), SHORTEST_NIGHT_S)
        around = mask_of((starts - BESIDE_DIARY_S, stops + BESIDE_DIARY_S), len(sleep))
        weights[self._by_diary] += IN_DIARY
        weights[around & ~mask_of((starts, stops), len(sleep))] += BESIDE_DIARY
        return weights

    def best_sequences(self) -> list[Period]:
        """Take the sequence of rests with the highest score, then the best of the others, until no rest is left."""
        starts, stops = self._starts, self._stops
        counts = np.maximum(np.searchsorted(stops, starts + LONGEST_SEQUENCE_S) - np.arange(len(starts)), 1)
        firsts = np.arange(len(starts)).repeat(counts)
        lasts = firsts + np.arange(len(firsts)) - (counts.cumsum() - counts).repeat(counts)
        rested_s = np.append(0, (stops - starts).cumsum())
        lengths_s = rested_s[lasts + 1] - rested_s[firsts]
        usual_s = np.maximum(USUAL_LONGEST_S, np.maximum(*(stops[at] - starts[at] for at in (firsts, lasts))))
        spans = starts[firsts], stops[lasts]
        scores = _sums(self._weights(), spans) + TOO_LONG * (lengths_s - usual_s).clip(0)
        slept_s = _sums((self._sleep & (self._lying | self._level)).astype(np.int32), spans)
        scores += NEEDED * np.minimum(slept_s, NEEDED_SLEEP_S)
        is_free, found = np.ones(len(scores), bool), []
        for best in np.argsort(-scores, kind="stable"):
            if is_free[best]:
                rivals = is_free & (firsts <= lasts[best]) & (lasts >= firsts[best])
                shared_s = (
                    rested_s[np.minimum(lasts[rivals], lasts[best]) + 1]
                    - rested_s[np.maximum(firsts[rivals], firsts[best])]
                )
                differ = lengths_s[rivals] + lengths_s[best] - 2 * shared_s > MUCH_S
                is_unclear = bool((differ & (scores[rivals] > scores[best] - NEARLY_AS_WELL)).any())
                found.append(Period(int(starts[firsts[best]]), int(stops[lasts[best]]), is_unclear))
                is_free &= ~rivals
        return found

    def is_long_enough(self, period: Period) -> bool:
        length_s = self.in_rests[period.span].sum()
        is_likely = self._night[period.middle] or self._by_diary[period.middle]
        if is_likely and any(is_cut(self.seen, period)) and self._lying[period.span].any():
            return bool(length_s >= SHORTEST_CUT_NIGHT_S)
        is_likely = is_likely or self._lying[period.span].any()
        return bool(length_s >= (SHORTEST_NIGHT_S if is_likely else LONGEST_NAP_S))

    def is_nap(self, period: Period, others: list[Period]) -> bool:
        """A few hours by day are a nap if a longer period lies near."""
        if len(period) >= LONGEST_NAP_S or self._deep_night[period.middle] or any(is_cut(self.seen, period)):
            return False
        return any(
            len(other) > len(period)
            and max(other.start - period.stop, period.start - other.stop) < NAP_NEAR_S
            for other in others
        )

    def unsettled(self, within: Flags) -> Iterator[Period]:
        for start, stop in zip(*longer_than(runs_of(self._resting & ~within), MUCH_S), strict=True):
            rest = Period(int(start), int(stop))
            may_lie = self._lying[rest.span] | (self._seconds.thigh_alone[rest.span] & (len(rest) >= LEVEL_S))
            is_deep = self._deep_night[rest.middle] or (
                any(is_cut(self.seen, rest)) and self._lying[rest.span].any()
            )
            if (self._sleep[rest.span] & may_lie).sum() >= UNSETTLED_SLEEP_S[bool(is_deep)]:
                yield rest
