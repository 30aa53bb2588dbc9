"""Mounting as a step of preparation: what is found, what of it is corrected, and what the user is told."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import sensors
from weeklong.prepare.mounting import rules
from weeklong.prepare.mounting.finding import find_mounting
from weeklong.prepare.mounting.network import load_network, network_name
from weeklong.prepare.mounting.periods import SensorEvidence
from weeklong.prepare.mounting.result import Mounting
from weeklong.prepare.mounting.turns import PLACES
from weeklong.prepare.mounting.votes import VoteCollector, Votes
from weeklong.prepare.settings import MOUNTING_TOPIC, RULES, PrepareSettings
from weeklong.prepare.survey import Epochs
from weeklong.recordings.recording import Recording
from weeklong.remarks import Remark


class MountingStep:
    """Its `collectors` gather votes during the survey. `decide` then returns what is to be corrected."""

    def __init__(self, recording: Recording, settings: PrepareSettings, from_device: bool) -> None:
        self._findings, self._settings = recording.findings, settings
        by_default = from_device or not settings.tables_as_stored
        self._corrects = by_default if settings.reorient is None else settings.reorient
        self._streams = {
            name: own for own in recording.streams for name in sensors(own.channels) if name in PLACES
        }
        self._network = load_network(network_name(settings.mounting))
        self.collectors = {name: VoteCollector(self._network) for name in self._streams}

    @cached_property
    def votes(self) -> dict[str, Votes]:
        """Each sensor's votes, once the survey is over."""
        return {name: collector.votes() for name, collector in self.collectors.items()}

    def decide(self, epochs: Mapping[str, Epochs], off: Mapping[str, NDArray[np.bool_]]) -> Mounting:
        findings = self._findings
        if not self._streams:
            findings.figures["orientation"] = "not applicable: no back or thigh sensor"
            return Mounting()
        evidence_by_sensor = {}
        for name, votes in self.votes.items():
            lacking = len(epochs[name]) and not epochs[name].mean_g.any()  # and so stored as zeros
            if not lacking:
                evidence_by_sensor[name] = SensorEvidence(
                    epochs[name], off[name], votes.take(~off[name][votes.epoch])
                )
        found = find_mounting(evidence_by_sensor, self._streams, self._network)
        done = Mounting()
        why = "--no-reorient" if self._settings.reorient is False else "a table without --reorient"
        if self._corrects and self._settings.mounting == RULES:
            done, why = rules.find_mounting(epochs, off), "the model is from release 0.1.0; give --reorient"
            for fault in done.faults:
                if fault not in found.faults:
                    found.doubt(f"the network does not confirm the rules' {fault}")
        elif self._corrects:
            done = found
        remarks = []
        if done.faults:
            text = f"Mounting corrected: {', '.join(done.faults)}."
            remarks.append(Remark(kind="correction", topic=MOUNTING_TOPIC, text=text))
        if left := [fault for fault in found.faults if fault not in done.faults]:
            text = f"Mounting not corrected ({why}): {', '.join(left)}."
            remarks.append(Remark(kind="doubt", topic=MOUNTING_TOPIC, text=text))
        remarks += found.doubts
        for remark in remarks:
            findings.add(remark, remark.text)
        outcomes = (remark.text.removeprefix("Mounting ").removesuffix(".") for remark in remarks)
        findings.figures["orientation"] = "; ".join(outcomes) or "as expected"
        return done
