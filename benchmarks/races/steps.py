"""Training steps on one core, beside the same networks in plain float32 PyTorch."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.utils.flop_counter import FlopCounterMode

from races.race import Race, has_bfloat16, timed, within
from simulated_files import labelled_shards
from weeklong.networks.transformer import sinusoidal_positions
from weeklong.pretraining.job import PretrainJob
from weeklong.recipes.library import load_recipe
from weeklong.training.loop import Loop

CPU = torch.device("cpu")
STEPS = 4
"""In each side of a pair."""


class PlainSimCLR(nn.Module):
    def __init__(self, ours: nn.Module) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for (inputs, outputs), kernel in zip(pairwise([6, 32, 64, 96]), [24, 16, 8], strict=True):
            layers += [nn.Conv1d(inputs, outputs, kernel), nn.ReLU(), nn.Dropout(0.1)]
        self.network = nn.Sequential(
            *layers, nn.AdaptiveMaxPool1d(1), nn.Flatten(), nn.Linear(96, 128), nn.ReLU(), nn.Linear(128, 50)
        )
        _copy(list(ours.parameters()), list(self.parameters()))

    def forward(self, views: Tensor) -> Tensor:
        units, own = functional.normalize(self.network(views)), torch.arange(len(views))
        logits = (units @ units.T / 0.1).fill_diagonal_(-torch.inf)
        return functional.cross_entropy(logits, own.roll(len(views) // 2))


class PlainSelfPAB(nn.Module):
    def __init__(self, ours: nn.Module) -> None:
        super().__init__()
        values, layer = ours.encoder.frame_values, nn.TransformerEncoderLayer(96, 4, 192, batch_first=True)
        layer.self_attn.dropout = 0  # as in the recipe
        self.projection, self.head = nn.Linear(values, 96), nn.Linear(96, values)
        self.stack = nn.TransformerEncoder(layer, 2)
        parts = [self.projection, self.stack, self.head]
        _copy(list(ours.parameters()), [one for part in parts for one in part.parameters()])

    def forward(self, altered: Tensor, original: Tensor, counted: Tensor) -> Tensor:
        frames = self.projection(altered) + sinusoidal_positions(altered.shape[1], 96, CPU)
        return ((self.head(self.stack(frames)) - original).abs() * counted).sum() / counted.sum()


@torch.no_grad()
def _copy(sources: list[nn.Parameter], targets: list[nn.Parameter]) -> None:
    for source, target in zip(sources, targets, strict=True):
        target.copy_(source.reshape(target.shape))


def peak_flops() -> float:
    """A second, of a large product in the type that training uses."""
    square = torch.randn(2048, 2048, dtype=torch.bfloat16 if has_bfloat16() else torch.float32)
    return 2 * len(square) ** 3 / min(timed(lambda: square @ square).seconds for _ in range(8))


def _race(
    job: PretrainJob,
    plain_kind: Callable[[nn.Module], nn.Module],
    plain_inputs: Callable[[nn.Module, Tensor, torch.Generator], tuple[Tensor, ...]],
    work: str,
    baseline: str,
    target: float,
) -> Race:
    """The baseline's inputs are made beforehand, so only our side pays for them."""
    torch.set_num_threads(1)
    (model, objective), train = job.build(), job.settings.train
    batch = {"windows": model.standardise(torch.tensor(next(job.stream.batches(0, 1, train.batch_size))))}
    plain, inputs = (
        plain_kind(objective),
        plain_inputs(objective, batch["windows"], torch.Generator().manual_seed(0)),
    )
    loop, optimiser = (
        Loop(objective, train, 10**6, 0, CPU),
        torch.optim.Adam(plain.parameters(), 1e-3, fused=True),
    )

    # Without dropout and from the same weights and draws, both must give one loss and one gradient.
    with torch.autocast("cpu", enabled=has_bfloat16()):
        our_loss = objective.eval()(batch, torch.Generator().manual_seed(0))["loss"]
    their_loss = plain.eval()(*inputs)
    gradients = [
        next(iter(torch.autograd.grad(loss, next(network.parameters())))).flatten()
        for loss, network in ((our_loss, objective), (their_loss, plain))
    ]
    agreement = "; ".join(
        [
            within("loss (share)", abs((our_loss / their_loss).item() - 1), 0.01),
            within(
                "first layer's gradient (1 - cosine)", 1 - torch.cosine_similarity(*gradients, 0).item(), 0.02
            ),
        ]
    )

    def plain_step() -> None:
        optimiser.zero_grad()
        plain.train()(*inputs).backward()
        optimiser.step()

    def figures(seconds: float) -> dict[str, float]:
        with (
            nn.attention.sdpa_kernel(nn.attention.SDPBackend.MATH),
            FlopCounterMode(display=False) as counter,
        ):
            plain_step()
        peak = peak_flops()
        return {
            "windows_per_s": STEPS * train.batch_size / seconds,
            "peak_gflops": peak / 1e9,
            "share_of_peak": STEPS * counter.get_total_flops() / seconds / peak,
        }

    return Race(
        work,
        baseline,
        target,
        lambda: [loop.step(batch) for _ in range(STEPS)],
        lambda: [plain_step() for _ in range(STEPS)],
        lambda *_: agreement,
        figures,
    )


def _job(recipe: str, folder: Path) -> PretrainJob:
    return PretrainJob.create(load_recipe(recipe), [labelled_shards(folder, subjects=8, hours=1)], seed=0)


def simclr_step(folder: Path) -> Iterator[Race]:
    yield _race(
        _job("simclr", folder),
        PlainSimCLR,
        lambda ours, windows, generator: (ours.settings.views(ours.encoder, windows, generator),),
        f"{STEPS} steps of `simclr`, batch 512, with augmentation, on one core",
        "plain float32 PyTorch, without augmentation",
        2.4 if has_bfloat16() else 1.3,
    )


def _masked(ours: nn.Module, windows: Tensor, generator: torch.Generator) -> tuple[Tensor, ...]:
    given, wanted, valid = ours.inputs_and_targets(windows, generator)
    altered, counted = ours.settings.masking(given, valid, generator)
    return tuple(values.flatten(2).contiguous() for values in (altered, wanted, counted.expand_as(wanted)))


def selfpab_step(folder: Path) -> Iterator[Race]:
    yield _race(
        _job("selfpab-small", folder),
        PlainSelfPAB,
        _masked,
        f"{STEPS} steps of `selfpab-small`, batch 32, with STFT and masking, on one core",
        "plain float32 nn.TransformerEncoder, without STFT and masking",
        2 if has_bfloat16() else 1.1,
    )
