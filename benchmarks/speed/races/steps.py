"""A training step of `free-living`, and of a student, on one core, beside the same network in tuned plain PyTorch."""

import math
from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import partial
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.utils.flop_counter import FlopCounterMode

from weeklong.inference.builtin import FOLDER
from weeklong.inference.derived_recipes import student_recipe
from weeklong.inference.model import Model
from weeklong.methods.frame_tasks import VIEW_SHARE, spectra
from weeklong.networks.dilated import in_whole_frames
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.student import StudentJob
from weeklong.recipes.library import load_recipe
from weeklong.simulator.cohort import simulate_cohort
from weeklong.training.loop import Loop

from benchmarks.simulated_files import ingest_here
from benchmarks.speed.races.race import Race, fastest, has_bfloat16, timed, within

CPU = torch.device("cpu")
STEPS = 60
"""In each side of a round."""


def _block(
    inputs: int, outputs: int, kernel: int, padding: int, stride: int = 1, dilation: int = 1
) -> nn.Module:
    convolution = nn.Conv2d(
        inputs, outputs, (1, kernel), (1, stride), (0, padding), (1, dilation), bias=False
    )
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Plain(nn.Module):
    """As channels-last 2-D convolutions, and with no masks for padding."""

    def __init__(self, ours: nn.Module, heads: list[nn.Module]) -> None:
        super().__init__()
        self.stem = _block(14, 40, 9, 2, stride=5)
        self.fine = nn.ModuleList(_block(40, 40, 5, 2) for _ in range(2))
        self.merge = _block(94, 64, 1, 0)
        self.coarse = nn.ModuleList(_block(64, 64, 3, step, dilation=step) for step in (1, 2, 4, 8))
        self.heads = nn.ModuleList(heads)
        with torch.no_grad():
            for source, target in zip(ours.parameters(), self.parameters(), strict=True):
                target.copy_(source)
        norms = ([one for one in own.modules() if isinstance(one, nn.BatchNorm2d)] for own in (ours, self))
        for theirs, own in zip(*norms, strict=True):
            own.load_state_dict(theirs.state_dict())
        self.to(memory_format=torch.channels_last)

    def frames(self, views: Tensor) -> Tensor:
        with torch.autocast("cpu", enabled=False):
            signals = torch.cat([views, views.unflatten(1, (2, 3)).square().sum(2).sqrt()], 1)
            held = functional.pad(signals, (12, 12), "replicate")
            movement = signals - functional.conv1d(held, torch.full((8, 1, 25), 1 / 25), groups=8)
            movement = movement * (movement.abs() + 0.02).rsqrt()
        stillness = (movement.unflatten(2, (-1, 25)).square().mean(3) + 1e-4).log() / 2 + 2
        summary = torch.cat([2 * views.unflatten(2, (-1, 25)).mean(3), stillness], 1)[:, :, None]
        values = self.stem(
            torch.cat([views, movement], 1)[:, :, None].contiguous(memory_format=torch.channels_last)
        )
        for layer in self.fine:
            values = values + layer(values)
        pooled = [functional.avg_pool2d(values, (1, 5)), functional.max_pool2d(values, (1, 5))]
        values = self.merge(
            torch.cat([*pooled, summary.to(values.dtype, memory_format=torch.channels_last)], 1)
        )
        for layer in self.coarse:
            values = values + layer(values)
        return values.squeeze(2).transpose(1, 2)

    def forward(self, views: Tensor, targets: Tensor, backwards: Tensor) -> Tensor:
        frames = self.frames(views)
        projections, guessed, direction = (head(frames).float() for head in self.heads)
        ones, others = functional.normalize(projections[:, 2:18:2], dim=2).flatten(0, 1).chunk(2)
        logits, own = (ones @ others.T).float() / 0.2, torch.arange(len(ones))
        contrast = (functional.cross_entropy(logits, own) + functional.cross_entropy(logits.T, own)) / 2
        time = functional.softplus(direction[..., 0] * (1 - 2 * backwards)).mean()
        return 0.3 * contrast + 0.5 * functional.mse_loss(guessed, targets) + time


def peak_flops(side: int) -> float:
    """A second, of a large product in the type that training uses."""
    square = torch.randn(side, side, dtype=torch.bfloat16 if has_bfloat16() else torch.float32)
    return 2 * len(square) ** 3 / min(timed(lambda: square @ square).seconds for _ in range(8))


def train_step(folder: Path, tiny: bool) -> Iterator[Race]:
    """The baseline's views and targets are made beforehand, so only our side pays for them."""
    torch.set_num_threads(1)
    count = 2 if tiny else STEPS
    simulate_cohort(folder / "labelled", subjects=4, hours=0.1 if tiny else 1, seed=0)
    shards = ingest_here(folder / "labelled", folder / "shards", resample_hz=25)
    job = PretrainJob.create(load_recipe("free-living"), [shards], seed=0)
    objective, train = job.build()[1], job.settings.train
    batch = {"windows": torch.tensor(next(job.stream.batches(0, 1, train.batch_size)))}
    views = objective.encoder.split_padding(batch["windows"])[0].repeat(2, 1, 1)
    views = views[..., : 25 * math.ceil(VIEW_SHARE * views.shape[2] / 25)].contiguous()
    valid = torch.ones(len(views), views.shape[2] // 25, dtype=torch.bool)
    inputs = views, spectra(views, valid), (torch.arange(len(views)) % 2).float()[:, None]
    heads = [nn.Sequential(nn.Linear(64, 128), nn.ReLU(), nn.Linear(128, outputs)) for outputs in (32, 98, 1)]
    plain, loop = Plain(objective, [*heads]), Loop(objective, train, 10**6, 0, CPU)
    optimiser = torch.optim.AdamW(plain.parameters(), 1e-4, fused=True)
    own = objective.train().encoder.sequences(objective.encoder.transform(views), valid)[-1]
    agreement = within("the encoder's frames", (own - plain.frames(views)).abs().max().item(), 1e-2)

    work = f"{count} pretraining steps of `free-living`, with augmentation, on one core"
    yield _race(
        work, partial(loop.step, batch), partial(plain, *inputs), optimiser, agreement, train.batch_size, tiny
    )


def student_step(folder: Path, tiny: bool) -> Iterator[Race]:
    """The baseline runs the same three networks, but neither chooses its windows nor changes them."""
    torch.set_num_threads(1)
    simulate_cohort(folder / "cohort", subjects=4, hours=0.1 if tiny else 1, seed=0)
    shards = ingest_here(folder / "cohort", folder / "shards", resample_hz=25)
    teacher = Model.load(FOLDER / "activity-1")
    job = StudentJob.of(student_recipe(None, [], teacher.card), [shards], 0, teacher)
    objective, train = job.build()[1], job.settings.train
    batch = {"windows": torch.tensor(next(job.stream.batches(0, 1, train.batch_size)))}
    windows, valid = in_whole_frames(batch["windows"])
    chosen = windows[: len(windows) // job.method.candidates]
    plain = Plain(teacher.network, [nn.Linear(64, len(teacher.card.label_names or ()))]).eval()
    follower, frozen = deepcopy(plain), deepcopy(plain)

    def logits(network: Plain, own: Tensor) -> Tensor:
        return network.heads[0](network.frames(own)).float()

    def loss() -> Tensor:
        with torch.no_grad():
            torch._foreach_lerp_(list(follower.parameters()), list(plain.parameters()), 0.003)
            targets = (logits(follower, windows)[: len(chosen)] + logits(frozen, chosen)).softmax(2)
        return -(targets * logits(plain, chosen).log_softmax(2)).sum(2).mean()

    difference = (teacher.network.eval().logits(windows, valid) - logits(plain, windows))[valid.all(1)]
    yield _race(
        f"{2 if tiny else STEPS} steps of a student of the built-in model, with augmentation, on one core",
        partial(Loop(objective, train, 10**6, 0, CPU).step, batch),
        loss,
        torch.optim.AdamW(plain.parameters(), 1e-4, fused=True),
        within("the teacher's logits", difference.abs().max().item(), 1e-2),
        train.batch_size,
        tiny,
    )


def _race(
    work: str,
    our_step: Callable[[], object],
    plain_loss: Callable[[], Tensor],
    optimiser: torch.optim.Optimizer,
    agreement: str,
    batch_size: int,
    tiny: bool,
) -> Race:
    count = 2 if tiny else STEPS

    def plain_steps(mixed: bool, steps: int = count) -> None:
        for _ in range(steps):
            optimiser.zero_grad()
            with torch.autocast("cpu", enabled=mixed):
                loss = plain_loss()
            loss.backward()
            optimiser.step()

    def figures(seconds: float) -> dict[str, float]:
        with FlopCounterMode(display=False) as counter:
            plain_steps(False, 1)
        peak = peak_flops(256 if tiny else 2048)
        return {
            "windows_per_s": count * batch_size / seconds,
            "peak_gflops": peak / 1e9,
            "share_of_peak": count * counter.get_total_flops() / seconds / peak,
        }

    ways = {"float32": partial(plain_steps, False)} | (
        {"bfloat16": partial(plain_steps, True)} if has_bfloat16() else {}
    )
    best = fastest(ways)
    return Race(
        work,
        f"the same network in plain PyTorch ({best}, channels last, fused AdamW), without augmentation",
        lambda: [our_step() for _ in range(count)],
        ways[best],
        lambda *_: agreement,
        figures,
    )
