"""A new pretext, compared with its twin that is not pretrained.

    python examples/new_pretext.py LABELLED_RECORDINGS [KEY=VALUE ...]

The file is also a plug-in, so `--plugin examples/new_pretext.py --set pretrain.method=arrow-of-time` works too.
"""

import sys

import torch
from torch import Generator, Tensor, nn

import weeklong
from weeklong.methods.base import MethodSettings
from weeklong.networks.base import Encoder
from weeklong.training.objective import Batch, Objective


class ArrowOfTime(Objective):
    """The encoder must tell which windows are played backwards."""

    def __init__(self, encoder: Encoder, hidden: int) -> None:
        super().__init__()
        self.encoder = encoder
        self.head = nn.Sequential(nn.Linear(encoder.features, hidden), nn.ReLU(), nn.Linear(hidden, 1))

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        windows = batch["windows"]
        backwards = torch.rand(len(windows), 1, generator=generator, device=windows.device) < 0.5
        logits = self.head(self.encoder(torch.where(backwards[..., None], windows.flip(2), windows)))
        return {"loss": nn.functional.binary_cross_entropy_with_logits(logits, backwards.float())}


class ArrowOfTimeSettings(MethodSettings):
    name: str = "arrow-of-time"
    hidden: int = 64

    def build(self, encoder: Encoder) -> Objective:
        return ArrowOfTime(encoder, self.hidden)


if __name__ == "__main__":
    data, *keys = sys.argv[1:]
    twin = [key for key in keys if not key.startswith("pretrain.")] + ["pretrain=null"]
    for name, changes in {"twin": twin, "arrow of time": [*keys, "pretrain.method=arrow-of-time"]}.items():
        result = weeklong.evaluate(data, recipe="weeklong", protocol="kfold:2", labels=10, set=changes)
        score, low, high = 100 * result.scores.loc["macro_f1"]
        print(f"{name}: macro F1 {score:.1f} ({low:.1f} to {high:.1f}), in {result.folder}")
    print("For the paired difference, give both folders to `weeklong compare`.")
