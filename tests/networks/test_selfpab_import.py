"""A checkpoint of SelfPAB's layout, made here. The authors' own file has not been read."""

import math
import os

import numpy as np
import pytest
import scipy
import torch
from torch import nn

from weeklong import InputError, load_model
from weeklong.inference.selfpab import read_selfpab

WIDTH, HEADS = 12, 3


class Trap:
    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return os.mkdir, (str(self.folder),)


def write(folder, values=156, **changes):
    torch.manual_seed(0)
    layers = nn.TransformerEncoder(
        nn.TransformerEncoderLayer(WIDTH, HEADS, 20, batch_first=True), 2, enable_nested_tensor=False
    )
    parts = {
        "emb.lin_proj_layer": nn.Linear(values, WIDTH),
        "transformer_encoder": layers,
        "prediction_head.mlp.out_layer": nn.Linear(WIDTH, values),
    }
    weights = {
        f"{name}.{key}": torch.randn_like(value) / 3
        for name, part in parts.items()
        for key, value in part.state_dict().items()
    }
    waves = [
        [(math.cos if i % 2 else math.sin)(t / 10_000 ** (i // 2 * 2 / WIDTH)) for i in range(WIDTH)]
        for t in range(50)
    ]
    weights["emb.pos_encoder.pe"] = torch.tensor([waves])
    stored = {"state_dict": weights, "hyper_parameters": {"args": {"nhead": HEADS, "lr": np.float64(1e-4)}}}
    torch.save(stored | changes, folder / "model.ckpt")
    statistics = np.random.default_rng(0).uniform(0.5, 2, (2, values))
    for name, own in zip(("mean", "std"), statistics, strict=True):
        np.savetxt(folder / f"{name}.csv", own)
    return {name: value.double().numpy() for name, value in weights.items()}, *statistics


def written_out(signal, weights, mean, std):
    def linear(x, name):
        return x @ weights[f"{name}weight"].T + weights[f"{name}bias"]

    def norm(x, name):
        x = (x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + 1e-5)
        return x * weights[f"{name}weight"] + weights[f"{name}bias"]

    hann = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(50) / 50)
    frames = [
        np.abs(np.fft.rfft(signal[:, at : at + 50] * hann)).ravel()
        for at in range(0, signal.shape[1] - 49, 25)
    ]
    x = (
        linear((np.array(frames) - mean) / std, "emb.lin_proj_layer.")
        + weights["emb.pos_encoder.pe"][0, : len(frames)]
    )
    for layer in ("transformer_encoder.layers.0.", "transformer_encoder.layers.1."):
        parts = np.split(linear(x, f"{layer}self_attn.in_proj_"), 3 * HEADS, axis=1)
        heads = [
            scipy.special.softmax(parts[h] @ parts[HEADS + h].T / np.sqrt(WIDTH / HEADS), 1)
            @ parts[2 * HEADS + h]
            for h in range(HEADS)
        ]
        x = norm(x + linear(np.hstack(heads), f"{layer}self_attn.out_proj."), f"{layer}norm1.")
        x = norm(x + linear(linear(x, f"{layer}linear1.").clip(0), f"{layer}linear2."), f"{layer}norm2.")
    return x


@pytest.mark.parametrize(("values", "sensor"), [(156, None), (78, "thigh")])
def test_the_encoder_computes_what_the_layout_says(values, sensor, tmp_path):
    stored = write(tmp_path, values)
    signal = np.random.default_rng(1).normal(0, 0.3, (values // 26, 500)).astype("f4")
    frames = read_selfpab(tmp_path / "model.ckpt", tmp_path, sensor).encoder.frames(
        torch.tensor(signal[None])
    )[-1]
    np.testing.assert_allclose(frames[0].detach(), written_out(signal, *stored), atol=1e-3)


def test_nothing_that_the_file_names_is_run(tmp_path):
    write(tmp_path, callbacks=Trap(tmp_path / "ran"))
    with pytest.raises(InputError, match="plain weights"):
        read_selfpab(tmp_path / "model.ckpt", tmp_path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: write(folder, hyper_parameters={}), "Give --heads"),
        (lambda folder: write(folder, 78), "Give --sensor"),
        (lambda folder: write(folder, state_dict={}), "no upstream model"),
        (lambda folder: (folder / "model.ckpt").write_text("version https://git-lfs"), "git lfs pull"),
        (lambda folder: (folder / "std.csv").write_text("1\n2"), "156 numbers"),
    ],
)
def test_other_files_are_refused(spoil, message, tmp_path):
    write(tmp_path)
    spoil(tmp_path)
    with pytest.raises(InputError, match=message):
        read_selfpab(tmp_path / "model.ckpt", tmp_path)


def test_it_is_registered_and_evaluated_like_ours(tmp_path, weeklong, shards, ray_cluster, capsys):
    write(tmp_path)
    assert (
        weeklong("import-selfpab", tmp_path / "model.ckpt", "--normalisation", tmp_path, "--name", "theirs")
        == 0
    )
    small = {"window__samples": 500, "classifier__train__steps": 2, "classifier__hidden": [8]}
    assert (
        weeklong(
            "evaluate",
            "--data",
            shards.location,
            "--model",
            "theirs",
            "--protocol",
            "holdout:sim001",
            **small,
        )
        == 0
    )
    assert "Macro F1" in capsys.readouterr().out and load_model("theirs").encoder.features == WIDTH
