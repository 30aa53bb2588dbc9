"""The papers' networks at their full size."""

import math

import pytest
import torch
from torch import nn

from weeklong.networks.base import WindowShape
from weeklong.networks.cnn_lstm import TemporalAttention
from weeklong.networks.layers import Dropout
from weeklong.networks.transformer import Layer, TransformerSettings, attend, sinusoidal_positions
from weeklong.recipes.library import load_recipe
from weeklong.training.loop import Loop

SMALL = TransformerSettings(width=12, heads=3, feed_forward=20, layers=2)


def size(module):
    return sum(parameter.numel() for parameter in module.parameters())


def build(name, channels=6):
    recipe = load_recipe(name)
    return recipe, recipe.encoder.build(WindowShape(channels, recipe.window.samples, 50))


def test_simsiam_has_the_parameters_of_table_4_2():
    recipe, encoder = build("simsiam")
    objective = recipe.pretrain.method.build(encoder)
    assert (size(objective.projector), size(objective.predictor), size(objective)) == (
        28_928,
        12_978,
        128_626,
    )


def test_the_baseline_cnn_has_about_5_2_million_parameters():
    recipe, encoder = build("baseline-cnn")
    assert round(size(recipe.classifier.build(encoder, 10)) / 1e6, 1) == 5.2


def test_the_cnn_lstm_has_the_sizes_of_table_13():
    _, encoder = build("cnn-lstm", channels=3)
    assert (encoder.lstm.input_size, encoder.features) == (32, 128 * 128)
    assert build("cnn-lstm-attention")[1].features == 128


@pytest.mark.thorough
def test_the_full_selfpab_takes_a_step_on_156_by_599_values():
    recipe, encoder = build("selfpab")
    objective, windows = recipe.pretrain.method.build(encoder), torch.randn(1, 6, 15_000)
    assert round(size(objective) / 1e6) == 61
    assert encoder.transform(windows).shape == (1, 599, 156)
    before = encoder.projection.weight.detach().clone()
    loss = Loop(objective, recipe.pretrain.train, 10, 0, torch.device("cpu")).step({"windows": windows})[
        "loss"
    ]
    assert loss.isfinite() and not torch.equal(encoder.projection.weight, before)


def test_a_transformer_layer_equals_pytorchs():
    ours, theirs = Layer(SMALL).eval(), nn.TransformerEncoderLayer(12, 3, 20, batch_first=True).eval()
    for own, other in zip(ours.parameters(), theirs.parameters(), strict=True):
        own.data = other.data = torch.randn_like(other) / 2
    frames, valid = torch.randn(2, 7, 12), torch.arange(7) < torch.tensor([[7], [4]])
    torch.testing.assert_close(ours(frames, valid)[valid], theirs(frames, src_key_padding_mask=~valid)[valid])


@pytest.mark.parametrize("lengths", [(7, 7), (7, 4)])
def test_attention_in_bfloat16_is_that_in_float32(lengths):
    parts = torch.randn(3, 2, 3, 7, 4, generator=torch.Generator().manual_seed(0)).bfloat16()
    valid, dropout = torch.arange(7) < torch.tensor(lengths)[:, None], Dropout(0.5).eval()
    expected = attend(parts.float(), valid, dropout)
    torch.testing.assert_close(attend(parts, valid, dropout).float(), expected, rtol=0, atol=0.03)
    assert (attend(parts, valid, dropout.train()) - expected).abs().max() > 0.3


def test_positions_follow_the_formula():
    waves = [math.sin, math.cos]
    expected = [[waves[i % 2](place / 10_000 ** (i // 2 * 2 / 6)) for i in range(6)] for place in range(9)]
    torch.testing.assert_close(sinusoidal_positions(9, 6, torch.device("cpu")), torch.tensor(expected))


def test_the_amount_of_padding_does_not_change_the_frames():
    encoder, samples = SMALL.build(WindowShape(6, 1000, 50)).eval(), torch.randn(1, 6, 310)
    little, much = (nn.functional.pad(samples, (0, extra), value=torch.nan) for extra in (60, 690))
    torch.testing.assert_close(encoder.frames(little)[-1][:, :13], encoder.frames(much)[-1][:, :13])
    torch.testing.assert_close(encoder(little), encoder(much))


def test_each_sample_goes_to_the_frame_with_the_nearest_centre():
    nearest = SMALL.build(WindowShape(6, 500, 50)).frame_of_each_sample(500, torch.device("cpu"))
    distances = (torch.arange(500)[:, None] - (24.5 + 25 * torch.arange(19))).abs()
    assert torch.equal(distances[torch.arange(500), nearest], distances.min(1).values)


def test_per_sensor_weights_serve_one_sensor_or_two():
    settings = SMALL.model_copy(update={"per_sensor": True})
    both, one = (settings.build(WindowShape(channels, 200, 50)).eval() for channels in (6, 3))
    one.load_state_dict(both.state_dict())
    windows = torch.randn(2, 6, 200)
    torch.testing.assert_close(both(windows), torch.cat([one(windows[:, :3]), one(windows[:, 3:])], dim=1))


def test_temporal_attention_matches_a_loop():
    attention, states = TemporalAttention(4), torch.randn(5, 4)
    weights = torch.stack([attention.score(state) @ states[-1] for state in states]).softmax(0)
    context = sum(weight * state for weight, state in zip(weights, states, strict=True))
    expected = attention.output(torch.cat([context, states[-1]])).tanh()
    assert attention(states[None])[0].tolist() == pytest.approx(expected.tolist(), abs=1e-6)
