"""Training the mounting network. It needs no labels: it learns to name a random turn of well-mounted sensors."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Generator, Tensor, nn
from torch.nn import functional
from torch.nn.utils import fuse_conv_bn_eval

from weeklong.augment.base import apply_chain
from weeklong.augment.device import Miscalibration, Placement
from weeklong.augment.magnitude import ShuffleChannels
from weeklong.augment.performance import Vigour
from weeklong.augment.rotation import Rotation
from weeklong.channels import acceleration_channels, sensors
from weeklong.errors import InputError
from weeklong.networks.layers import as_images
from weeklong.prepare.mounting import network
from weeklong.prepare.mounting.turns import AFTER, PLACES, TURNS
from weeklong.prepare.mounting.votes import MOVING_G
from weeklong.shards.reader import ShardSet
from weeklong.training.hardware import best_device
from weeklong.training.loop import Loop, Progress
from weeklong.training.objective import Batch, Objective
from weeklong.training.optimiser import TrainSettings

RATE_HZ = 25.0
MAX_LOG_PACE = 0.25
SPAN_SAMPLES = 325
"""An epoch at the fastest pace."""
SPANS_KEPT = 400_000
"""About 1,400 hours, in 0.8 GB. Of more, each subject gives an equal share."""
STILL_WEIGHT = 0.15
STILL_NOISE_G = 0.1
AUGMENT = (
    Vigour(gravity_samples=25, max_log_factor=0.4),
    Placement(max_degrees=25),
    Rotation(max_degrees=20),
    Miscalibration(),
)
ODD_SHARE = 0.15
ODD = (Rotation(), Vigour(max_log_factor=0.5, axis_log_factor=1), ShuffleChannels())
TRAIN = TrainSettings(
    optimiser="adamw", learning_rate=0.006, weight_decay=0.05, warmup_share=0.05, batch_size=128
)


class Namer(Objective):
    """`MountingNetwork` as it is trained."""

    def __init__(self) -> None:
        super().__init__()
        self.blocks = nn.ModuleList(
            nn.Sequential(nn.Conv2d(inputs, outputs, (1, kernel), (1, 2)), nn.BatchNorm2d(outputs), nn.ReLU())
            for inputs, outputs, kernel in network.CONVOLUTIONS
        )
        self.hidden, self.output = (
            nn.Linear(rows - 1, columns)
            for rows, columns in map(network.SHAPES.__getitem__, ("hidden", "output"))
        )

    def logits(self, values: Tensor, means_g: Tensor) -> Tensor:
        values = as_images(values.transpose(1, 2))
        for block in self.blocks:
            values = block(values)
        return self.output(self.hidden(torch.cat([values.mean((2, 3)), means_g], 1)).relu()).float()

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        return {
            "loss": functional.cross_entropy(self.logits(batch["values"], batch["means_g"]), batch["targets"])
        }

    @torch.no_grad()
    def exported(self) -> network.MountingNetwork:
        parts = {
            "hidden": (self.hidden.weight, self.hidden.bias),
            "output": (self.output.weight, self.output.bias),
        }
        for at, block in enumerate(self.eval().blocks):
            fused = fuse_conv_bn_eval(block[0], block[1])  # type: ignore[index]
            parts[f"convolution{at}"] = (fused.weight.squeeze(2).transpose(1, 2).flatten(1), fused.bias)
        return network.MountingNetwork(
            {name: torch.vstack([weight.T, bias]).cpu().numpy() for name, (weight, bias) in parts.items()}
        )


def learn_mounting(
    datasets: Sequence[tuple[ShardSet, int]],
    steps: int,
    seed: int,
    report: Callable[[Progress], None] = lambda _: None,
) -> network.MountingNetwork:
    """Each data set is at `RATE_HZ`, and comes with the turn that puts its sensors in HUNT4's axes."""
    rng, generator = np.random.default_rng(seed), torch.Generator().manual_seed(seed)
    most = max(SPANS_KEPT // sum(2 * len(data.shards) for data, _ in datasets), 1)
    found = [
        (PLACES.index(place), TURNS[turn].astype(np.float16) @ spans)
        for data, turn in datasets
        for place in PLACES
        if place in sensors(data.manifest.channels)
        for spans in _spans(data, place, most, rng)
    ]
    if missing := [place for at, place in enumerate(PLACES) if at not in {own for own, _ in found}]:
        raise InputError(
            f"The data has no {missing[0]} sensor with {SPAN_SAMPLES / RATE_HZ:g} worn, gap-free seconds."
        )
    weights = [
        np.where(spans.std(2, dtype=np.float32).max(1) > MOVING_G, 1, STILL_WEIGHT) for _, spans in found
    ]
    # A long recording counts for more than a short one, but not in proportion.
    running = np.concatenate([own / np.sqrt(own.sum()) for own in weights]).cumsum()
    places = np.concatenate([np.full(len(spans), place) for place, spans in found])
    every_span = np.concatenate([spans for _, spans in found])

    def batch() -> Batch:
        chosen = np.searchsorted(running, rng.random(TRAIN.batch_size) * running[-1])
        windows = torch.from_numpy(_epochs(every_span[chosen].astype(np.float32), rng))
        windows = apply_chain(AUGMENT, windows, generator)
        # Movement that has nothing to do with gravity's direction stands for all that the data does not show.
        odd, means = slice(round(ODD_SHARE * len(windows))), windows.mean(2, keepdim=True)
        windows[odd] = means[odd] + apply_chain(ODD, windows[odd] - means[odd], generator)
        body = windows.numpy()
        views = network.upright_views(body.mean(2))[np.arange(len(body)), rng.integers(4, size=len(body))]
        values, means_g = network.features((TURNS[views] @ body).transpose(0, 2, 1))
        labels = places[chosen] * len(TURNS) + AFTER.argmin(0)[views]
        targets = torch.eye(len(PLACES) * len(TURNS))[labels]
        targets[odd] = 1 / targets.shape[1]
        return {"values": torch.tensor(values), "means_g": torch.tensor(means_g), "targets": targets}

    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        namer = Namer()
    Loop(namer, TRAIN, steps, seed, best_device()).run(
        lambda _: (batch() for _ in range(steps)), report=report
    )
    return namer.exported()


def _spans(data: ShardSet, place: str, most: int, rng: np.random.Generator) -> Iterator[NDArray[np.float16]]:
    """Return spans (span, axis, time) for each subject that wore the sensor."""
    channels, bit = (
        data.channel_indices(acceleration_channels(place)),
        1 << sensors(data.manifest.channels).index(place),
    )
    for shard in data.shards:
        spans = [
            row.samples()[channels, first : first + SPAN_SAMPLES].astype(np.float16)
            for row in data.rows(shard, np.sort(rng.permutation(shard.rows)[:most]))
            if row.not_worn is None or not (row.not_worn & bit).any()
            for first in range(0, row.length - SPAN_SAMPLES + 1, SPAN_SAMPLES // 2)
        ]
        if spans:
            yield rng.permutation(np.stack(spans))[:most]


def _epochs(spans: NDArray[np.float32], rng: np.random.Generator) -> NDArray[np.float32]:
    """Ten seconds at 12.5 Hz and a random pace. Some still ones shake, as in a vehicle."""
    count = len(spans)
    pace = np.exp(rng.uniform(-MAX_LOG_PACE, MAX_LOG_PACE, (count, 1, 1)))
    time = pace * np.arange(2.0 * network.SAMPLES, dtype=float)
    time += rng.random((count, 1, 1)) * (SPAN_SAMPLES - 2 - time[..., -1:])
    left, right = (np.take_along_axis(spans, time.astype(np.intp) + shift, 2) for shift in (0, 1))
    fine = left + (right - left) * (time % 1)
    # One device averages where another takes single samples.
    windows = fine[..., ::2] + (fine[..., 1::2] - fine[..., ::2]) * rng.choice(
        [0, 0.5], (count, 1, 1), p=[0.3, 0.7]
    )
    shaken = (windows.std(2).max(1) < MOVING_G) & (rng.random(count) < 0.3)
    noise_g = STILL_NOISE_G * rng.random((count, 3, 1)) * shaken[:, None, None]
    return (windows + noise_g * rng.standard_normal(windows.shape)).astype(np.float32)
