"""How MLflow loads a registered model. Registered models name this module, so it must stay here."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from weeklong.inference.model import Model
from weeklong.inference.windows import require_values

WINDOWS_AT_ONCE = 256


class _Predictor:
    def __init__(self, model: Model) -> None:
        self.model = model

    @torch.no_grad()
    def predict(
        self, windows: NDArray[np.float32], params: dict[str, Any] | None = None
    ) -> NDArray[np.float32]:
        require_values(np.asarray(windows), self.model.card.input.channels)
        batches = torch.tensor(np.asarray(windows), dtype=torch.float32).split(WINDOWS_AT_ONCE)
        return torch.cat([self.model(batch) for batch in batches]).numpy()


def _load_pyfunc(data_path: str) -> _Predictor:
    return _Predictor(Model.load(Path(data_path)))
