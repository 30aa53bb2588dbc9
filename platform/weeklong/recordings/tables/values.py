"""Cells that are no samples: empty ones, sentinels such as -999, and values beyond any sensor's range."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import is_gyroscope, sensors
from weeklong.recordings.recording import MAX_DEG_S, MAX_G, Chunk, Findings

SENTINELS = np.array([9999, 99_999, 999_999, 32_767, 32_768, 65_535], np.float32)
"""With either sign, in any cell."""
ROW_SENTINELS = np.array([-1, -9, 9, -99, 99, -999, 999, -9.99, -99.9, -999.9, -99.99, -999.99], np.float32)
"""In some unit these are true values, but not on all three axes at once."""
DOUBTFUL_SHARE = 0.05
DOUBTFUL_ZEROS_S = 60


def without_sentinels(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """They become NaN. Channels come in threes."""
    triples = samples.reshape(-1, 3, samples.shape[1])
    same = (triples[:, 0] == triples[:, 1]) & (triples[:, 0] == triples[:, 2])
    large = np.abs(triples) >= SENTINELS[0]
    if not (same.any() or large.any()):
        return samples
    same[same] = np.isin(triples[:, 0][same], ROW_SENTINELS)
    large[large] = np.isin(np.abs(triples[large]), SENTINELS)
    return np.where(large | same[:, None], np.float32("nan"), triples).reshape(samples.shape)


@dataclass
class Sieve:
    """Turns one pass over a table's rows into samples in g, and counts what it leaves out."""

    channels: Sequence[str]
    zero: NDArray[np.float32]
    scale: NDArray[np.float32]
    absent_as_zeros: Sequence[int]
    """Channels that are all 0 where their sensor has no sample."""
    rate_hz: float
    findings: Findings
    rows: int = 0
    empty: int = 0
    impossible: int = 0
    zeros: int = 0

    def __call__(self, block: Chunk) -> Chunk:
        limits = np.where(list(map(is_gyroscope, self.channels)), MAX_DEG_S, MAX_G).astype(np.float32)[
            :, None
        ]
        with np.errstate(over="ignore"):
            samples = (without_sentinels(block.samples) - self.zero) * self.scale
        kept = np.asarray((np.abs(samples) <= limits).all(axis=0))
        if self.absent_as_zeros:
            absent = ~block.samples[self.absent_as_zeros].any(axis=0)
            kept, self.empty = kept & ~absent, self.empty + int((absent & kept).sum())
        self.rows += len(block)
        if not kept.all():
            refused = ~(np.abs(samples) <= limits).all(axis=0)
            empty = int(np.isnan(block.samples[:, refused]).any(axis=0).sum())
            self.empty, self.impossible = self.empty + empty, self.impossible + int(refused.sum()) - empty
        block = replace(block, samples=samples)
        block = block if kept.all() else block.take(kept)
        axes = block.samples[[not is_gyroscope(name) for name in self.channels]] != 0
        self.zeros += int((~axes.reshape(len(sensors(self.channels)), 3, -1).any(axis=1)).any(axis=0).sum())
        self._report()
        return block

    def _report(self) -> None:
        findings, own = self.findings, " and ".join(sensors(self.channels))
        if self.empty:
            findings.note(f"{own} incomplete", f"Left out {self.empty:,} rows with a missing sample.")
        if self.impossible:
            text = f"Left out {self.impossible:,} rows with a code such as -999, or with over {MAX_G} g."
            findings.note(f"{own} values", text, doubtful=self.impossible > DOUBTFUL_SHARE * self.rows)
        if self.zeros:
            text = f"{self.zeros:,} rows read 0, 0, 0, as a sleeping device writes. They are kept, and show no posture."
            doubtful = self.zeros > min(DOUBTFUL_SHARE * self.rows, DOUBTFUL_ZEROS_S * self.rate_hz)
            findings.note(f"{own} zeros", text, doubtful=doubtful)
