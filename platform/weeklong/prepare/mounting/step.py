"""Mounting as a step of preparation: what is found, what of it is corrected, and what the user is told."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import sensors
from weeklong.prepare.mounting import rules
from weeklong.prepare.mounting.ballot import Ballot
from weeklong.prepare.mounting.finding import find_mounting
from weeklong.prepare.mounting.network import load_network, network_name
from weeklong.prepare.mounting.periods import Witness
from weeklong.prepare.mounting.result import Mounting
from weeklong.prepare.mounting.turns import PLACES
from weeklong.prepare.settings import MOUNTING_TOPIC, RULES, PrepareSettings
from weeklong.prepare.survey import Epochs
from weeklong.recordings.recording import Recording


class MountingStep:
    """Its `ballots` listen to the survey; `decide` then gives what is to be corrected."""

    def __init__(self, recording: Recording, settings: PrepareSettings, from_device: bool) -> None:
        self._findings, self._settings = recording.findings, settings
        by_default = from_device or not settings.tables_as_stored
        self._corrects = by_default if settings.reorient is None else settings.reorient
        self._streams = {
            name: own for own in recording.streams for name in sensors(own.channels) if name in PLACES
        }
        self._network = load_network(network_name(settings.mounting))
        self.ballots = {name: Ballot(self._network) for name in self._streams}

    def decide(self, epochs: Mapping[str, Epochs], off: Mapping[str, NDArray[np.bool_]]) -> Mounting:
        findings = self._findings
        if not self._streams:
            findings.figures["orientation"] = "not applicable: no back or thigh sensor"
            return Mounting()
        witnesses = {}
        for name, ballot in self.ballots.items():
            votes = ballot.votes()
            lacking = len(epochs[name]) and not epochs[name].mean_g.any()  # and so stored as zeros
            if not lacking:
                witnesses[name] = Witness(epochs[name], off[name], votes.take(~off[name][votes.epoch]))
        found = find_mounting(witnesses, self._streams, self._network)
        done = Mounting()
        why = "--no-reorient" if self._settings.reorient is False else "a table without --reorient"
        if self._corrects and self._settings.mounting == RULES:
            done, why = rules.find_mounting(epochs, off), "the model is from release 0.1.0; give --reorient"
            unseen = [fault for fault in done.faults if fault not in found.faults]
            found.doubts += [f"the network does not confirm the rules' {fault}" for fault in unseen]
        elif self._corrects:
            done = found
        said = {
            "corrected": ", ".join(done.faults),
            f"not corrected ({why})": ", ".join(fault for fault in found.faults if fault not in done.faults),
            "unsure": "; ".join(found.doubts),
        }
        parts = [f"{outcome}: {text}" for outcome, text in said.items() if text]
        findings.figures["orientation"] = "; ".join(parts) or "as expected"
        for part in parts:
            findings.remark(
                "correction" if part.startswith("corrected") else "doubt", MOUNTING_TOPIC, f"Mounting {part}."
            )
        return done
