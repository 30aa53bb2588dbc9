"""A model to pass on: as a bundle, or as one ONNX file that is checked against PyTorch before it is written."""

import io
import json
import logging
import warnings
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
import onnxruntime
import torch

from weeklong.classifiers.classical import Classical
from weeklong.errors import InputError, WeeklongError
from weeklong.inference.model import Model
from weeklong.inference.outline import CARD_NAME, WEIGHTS_NAME
from weeklong.networks.fixed import Features
from weeklong.outputs import require_free
from weeklong.storage import Location

TOLERANCE = 1e-3
INPUT = "windows"


def export_bundle(model: Model, folder: Location, card_file: str, card_text: str) -> None:
    """Write the bundle and its card, with no trace of anyone's ID. Only a bundle of the same weights is replaced."""
    if folder.is_file():
        require_free(folder)
    require_free(folder / WEIGHTS_NAME, model.files()[WEIGHTS_NAME])
    if not (folder / WEIGHTS_NAME).exists():
        require_free(folder / CARD_NAME)
    require_free(folder / card_file, card_text.encode())
    (folder / card_file).write_bytes(card_text.encode())
    model.save(folder)


def export_onnx(model: Model, file: Location) -> float:
    """Write the file, and give the largest difference from PyTorch on random windows."""
    card = model.card
    if isinstance(model.network, Classical) or any(
        isinstance(module, Features) for module in model.modules()
    ):
        raise InputError(
            f"A model of the recipe {card.recipe.name} is not a neural network throughout, so it has no ONNX form. "
            "Use it through `weeklong predict`, Python or `mlflow models serve`."
        )
    shape, free = card.input_shape, {0: torch.export.Dim("batch")}
    if card.along_stretch and card.kind == "classifier":
        shape = (shape[0], 60 * card.step_samples)
        free[2] = card.step_samples * torch.export.Dim("frames")
    windows = torch.randn(5, *shape, generator=torch.Generator().manual_seed(0)) / 2
    for name in ("torch.onnx", "onnxscript", "onnx_ir"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with torch.no_grad(), warnings.catch_warnings(action="ignore"):
        expected = model.cpu().eval()(windows).numpy()  # also fills the caches of constants with real tensors
        try:
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                program = torch.onnx.export(
                    model,
                    (windows[:3, :, : windows.shape[2] // len(free)],),  # another length, where that is free
                    input_names=[INPUT],
                    output_names=["probabilities" if card.label_names else "embeddings"],
                    dynamic_shapes=(free,),
                    verbose=False,
                )
        except torch.onnx.OnnxExporterError as error:
            raise WeeklongError(
                f"PyTorch cannot export this {card.recipe.name} model: {error.__cause__}"[:1000]
            ) from error
    assert program is not None
    described = {
        "rate_hz": card.input.rate_hz,
        "channels": card.input.channels,
        "hop_samples": card.recipe.prediction_hop_samples,
        "margin_samples": card.margin_samples,
        "labels": card.label_names,
    } | (
        {"frame_samples": card.step_samples, "optional_sensors": card.optional_sensors}
        if len(free) > 1
        else {}
    )
    program.model.metadata_props.update({key: json.dumps(value) for key, value in described.items()})
    for node in program.model.graph:
        node.metadata_props.clear()  # stack traces, with this machine's paths
    content = program.model_proto.SerializeToString()
    session = onnxruntime.InferenceSession(content, providers=["CPUExecutionProvider"])
    difference = float(np.abs(session.run(None, {INPUT: windows.numpy()})[0] - expected).max())
    if not difference <= TOLERANCE * max(np.abs(expected).max(), 1):
        raise WeeklongError(
            f"The ONNX form differs from the model by {difference:.2g}, so {file} was not written."
        )
    require_free(file, content)
    file.write_bytes(content)
    return difference
