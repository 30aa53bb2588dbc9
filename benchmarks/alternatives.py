"""Time training steps with `torch.compile`, and SimCLR's with FFT convolution, beside the shipped ones."""

import os
import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import torch
from torch import Tensor, nn

from races.race import timed
from races.steps import CPU
from simulated_files import labelled_shards
from weeklong.pretraining.job import PretrainJob
from weeklong.recipes.library import load_recipe
from weeklong.training.loop import Loop

PAIRS = 15


def fft_convolution(signals: Tensor, layer: nn.Conv2d) -> Tensor:
    """In float32, as a CPU has no 16-bit FFT. Unpadded, so what wraps around is cut off."""
    length, weight = signals.shape[-1], layer.weight.squeeze(2)
    spectra, filters = torch.fft.rfft(signals), torch.fft.rfft(weight, length).conj()
    mixed = spectra.permute(2, 0, 1).contiguous() @ filters.permute(2, 1, 0).contiguous()
    maps = torch.fft.irfft(mixed.permute(1, 2, 0), length)
    return maps[..., : length - weight.shape[-1] + 1] + layer.bias[:, None]


def with_fft(encoder: nn.Module) -> None:
    def encode(signals: Tensor) -> Tensor:
        for layer, relu, dropout in encoder.blocks:
            signals = dropout(relu(fft_convolution(signals, layer)))
        return signals.amax(-1)

    windows = torch.randn(4, 6, 100)
    torch.testing.assert_close(encoder.eval()(windows), encode(windows), atol=1e-4, rtol=0)
    encoder.encode = encode


def compiled(encoder: nn.Module) -> None:
    name = "sequences" if hasattr(encoder, "sequences") else "encode"
    setattr(encoder, name, torch.compile(getattr(encoder, name)))


def stepper(job: PretrainJob, change: Callable[[nn.Module], None]) -> Callable[[], object]:
    (model, objective), train = job.build(), job.settings.train
    change(model.encoder)
    batch = {"windows": model.standardise(torch.tensor(next(job.stream.batches(0, 1, train.batch_size))))}
    return partial(Loop(objective, train, 10**6, 0, CPU).step, batch)


def main() -> None:
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["TORCHINDUCTOR_CACHE_DIR"] = f"{folder}/compiled"
        data = labelled_shards(Path(folder), subjects=4, hours=0.5)
        trials = [
            ("simclr", with_fft),
            *((name, compiled) for name in ("simclr", "selfpab-small", "weeklong")),
        ]
        for recipe, change in trials:
            job = PretrainJob.create(load_recipe(recipe), [data], seed=0)
            shipped, changed = stepper(job, lambda _: None), stepper(job, change)
            shipped()
            first_s = timed(changed).seconds
            ratio = statistics.median(timed(shipped).seconds / timed(changed).seconds for _ in range(PAIRS))
            print(
                f"{recipe}, {change.__name__}: {ratio:.2f} times as fast, after a first step of {first_s:.0f} s"
            )


if __name__ == "__main__":
    main()
