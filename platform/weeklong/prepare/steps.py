"""All the steps before resampling: each decides from one survey, reports, and is applied as chunks pass."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import sensors
from weeklong.prepare.alignment import MAX_LAG_S, find_lag
from weeklong.prepare.calibration import REST_G, Calibration, fit_calibration, rest_error_g
from weeklong.prepare.faults import find_faults
from weeklong.prepare.mounting.correction import exchanged, turned
from weeklong.prepare.mounting.step import MountingStep
from weeklong.prepare.mounting.turns import BACK, OTHER
from weeklong.prepare.padding import lacking_spans_ns, padded
from weeklong.prepare.settings import PrepareSettings
from weeklong.prepare.stillness import has_temperature
from weeklong.prepare.survey import EPOCH_S, Epochs, axis_rows, survey
from weeklong.prepare.wear import find_non_wear, flag_non_wear
from weeklong.recordings.recording import NS_PER_S, Chunk, Findings, Recording, Stream

OFF = "off"
TOO_SHORT = f"not possible: under {EPOCH_S} s of samples"
DOUBTFUL_ERROR_G = 0.2
"""At rest. Sound sensors that were never calibrated have read up to 0.18 g off."""
UNSHARED_S, UNSHARED_SHARE, ALWAYS_DOUBTFUL_S = 60, 0.05, 3600
"""Sensors are started and stopped by hand, one after the other."""


def prepare(
    recording: Recording, settings: PrepareSettings, *, from_device: bool, optional: Collection[str] = ()
) -> Recording:
    """Return the recording calibrated, turned, flagged and on one clock. What each step did goes into the findings.

    Samples `from_device` are calibrated unless the settings forbid it, and others only on request. Time that an
    `optional` sensor lacks is kept, with that sensor flagged as not worn.
    """
    findings, streams = recording.findings, list(recording.streams)
    step = MountingStep(recording, settings, from_device)
    listeners = {name: collector.add for name, collector in step.collectors.items()}
    recorded = {name: own for stream in streams for name, own in survey(stream, listeners).items()}
    calibrations = {name: _calibration(own, settings, from_device) for name, own in recorded.items()}
    epochs = {
        name: replace(own, mean_g=calibrations[name].apply(own.mean_g)) for name, own in recorded.items()
    }
    off = find_non_wear(epochs, step.votes)
    for name, own in epochs.items():
        stuck, doubts = find_faults(name, own)
        off[name] |= stuck
        for doubt in doubts:
            findings.add(doubt, doubt.text)
    mounting = step.decide(epochs, off)

    for name, own in epochs.items():
        figures: dict[str, float | str] = {"calibration": calibrations[name].model}
        for column, state in (("rest_error_before_mg", recorded[name]), ("rest_error_mg", own)):
            if (error_g := rest_error_g(state)) is not None:
                figures[column] = round(1000 * error_g, 1)
        figures |= _wear_figures(own, off[name]) if settings.detect_wear else {"wear_rule": OFF}
        findings.figures.update(
            {f"{mounting.place(name)}_{column}": value for column, value in figures.items()}
        )
        _remark_on_calibration(mounting.place(name), calibrations[name], own, findings)
    if settings.detect_wear and any(len(own) and not has_temperature(own) for own in epochs.values()):
        findings.note("wear", "With no temperature, time off the body is missed if it is under 20 minutes.")

    if len(streams) == 1 or recording.one_clock:
        findings.figures["alignment"] = "not needed: one clock"
    else:
        _remark_on_unshared_time(
            {mounting.place(name): own for name, own in epochs.items()}, optional, findings
        )
        if settings.align:
            streams = _aligned(streams, epochs, findings)
        else:
            findings.figures["alignment"] = OFF

    for number, stream in enumerate(streams):
        names = sensors(stream.channels)
        if settings.detect_wear and len(epochs[names[0]]):
            stream = flag_non_wear(stream, [off[name] for name in names])
        streams[number] = turned(
            _calibrated(stream, {name: calibrations[name] for name in names}), mounting.turns
        )
        needed = [own for name, own in epochs.items() if mounting.place(name) not in optional]
        if len(names) == 1 and mounting.place(names[0]) in optional and needed:
            spans_ns = lacking_spans_ns(epochs[names[0]], needed[0])
            streams[number] = padded(streams[number], spans_ns) if spans_ns else streams[number]
    recording = replace(recording, streams=tuple(streams)).renamed(OTHER if mounting.swapped else {})
    temperatures = {
        mounting.place(name): own.temperatures for name, own in epochs.items() if has_temperature(own)
    }
    recording = replace(recording, temperatures=temperatures)
    if changes := [epoch for epoch, _ in mounting.swaps[1:]]:
        return exchanged(recording, np.sort(epochs[BACK].start_ns[changes]))
    return recording


def _calibration(epochs: Epochs, settings: PrepareSettings, from_device: bool) -> Calibration:
    if settings.calibrate is None and not from_device:
        return Calibration(f"{OFF} for tables without --calibrate")
    return Calibration(OFF) if settings.calibrate is False else fit_calibration(epochs)


def _remark_on_calibration(name: str, calibration: Calibration, epochs: Epochs, findings: Findings) -> None:
    if not epochs.mean_g.any():
        return
    still = epochs.mean_g[:, (epochs.spread_g < REST_G) & epochs.mean_g.any(axis=0)]
    text, doubtful = f"Calibration of the {name}: {calibration.model}", False
    if still.size:
        error_g = float(np.median(np.abs(np.linalg.norm(still, axis=0) - 1)))
        text, doubtful = f"{text}; at rest it is {1000 * error_g:.0f} mg from 1 g", error_g > DOUBTFUL_ERROR_G
    findings.note("calibration", f"{text}.", name, doubtful=doubtful)


def _wear_figures(epochs: Epochs, off: NDArray[np.bool_]) -> dict[str, float | str]:
    if not len(epochs):
        return {"wear_rule": TOO_SHORT}
    rule = "movement and temperature" if has_temperature(epochs) else "movement only: no temperature"
    return {"wear_rule": rule, "worn_share": round(1 - float(off.mean()), 4)}


def _remark_on_unshared_time(
    epochs: dict[str, Epochs], optional: Collection[str], findings: Findings
) -> None:
    if not all(map(len, epochs.values())):
        return
    starts_s, ends_s = ({name: own.start_ns[at] / NS_PER_S for name, own in epochs.items()} for at in (0, -1))
    whole_s = max(ends_s.values()) - min(starts_s.values())
    for times_s, sentence in (
        ({name: -time_s for name, time_s in starts_s.items()}, "The {} started {} after the {}"),
        (ends_s, "The {} ended {} before the {}"),
    ):
        short, *_, long = sorted(times_s, key=times_s.__getitem__)
        if (lost_s := times_s[long] - times_s[short]) >= UNSHARED_S:
            amount = f"{lost_s / 60:.0f} min" if lost_s < 2 * 3600 else f"{lost_s / 3600:.1f} h"
            outcome = (
                f"the {long} is used alone then"
                if short in optional
                else "only the time that both cover is used"
            )
            findings.note(
                "short sensor",
                f"{sentence.format(short, amount, long)}; {outcome}.",
                sentence,
                doubtful=short not in optional and lost_s > min(UNSHARED_SHARE * whole_s, ALWAYS_DOUBTFUL_S),
            )


def _calibrated(stream: Stream, calibrations: dict[str, Calibration]) -> Stream:
    gain, offset = (
        np.ones((len(stream.channels), 1), np.float32),
        np.zeros((len(stream.channels), 1), np.float32),
    )
    for name, calibration in calibrations.items():
        rows = axis_rows(stream, name)
        gain[rows, 0], offset[rows, 0] = calibration.gain, calibration.offset_g

    def rescale(chunk: Chunk) -> Chunk:
        samples = chunk.samples * gain
        samples += offset
        return replace(chunk, samples=samples)

    return stream.map(rescale) if offset.any() or (gain != 1).any() else stream


def _aligned(streams: list[Stream], epochs: dict[str, Epochs], findings: Findings) -> list[Stream]:
    """Put all streams on the clock of the file that is named as the back's, or else on the first stream's."""
    names = [sensors(stream.channels)[0] for stream in streams]
    reference = names.index(BACK) if BACK in names else 0
    own = epochs[names[reference]]
    aligned, outcomes = list(streams), []
    for number, (name, stream) in enumerate(zip(names, streams, strict=True)):
        if number == reference:
            continue
        lag = find_lag(streams[reference], own, stream, epochs[name])
        if lag is None:
            outcomes.append(f"not possible: too little movement in common within {MAX_LAG_S} s")
            findings.doubt(
                "alignment", f"The {name} keeps its own clock: alignment was {outcomes[-1]}.", name
            )
            continue
        aligned[number] = stream.map(lag.remove)
        start_s, end_s = lag.at(own.start_ns[[0, -1]]).round(3).tolist()
        findings.figures.update(lag_start_s=start_s, lag_end_s=end_s)
        findings.note(
            "alignment", f"The {name}'s clock was {start_s:.2f} to {end_s:.2f} s ahead, and is aligned.", name
        )
        outcomes.append(f"{name} to {names[reference]}, from {lag.windows} windows")
    findings.figures["alignment"] = "; ".join(outcomes)
    return aligned
