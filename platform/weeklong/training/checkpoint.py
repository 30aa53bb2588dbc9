"""The checkpoint: one safetensors file, replaced atomically.

It holds the model, the optimiser and the step. The learning rate, all randomness and the place in the
data are functions of the seed and the step, so they need no state of their own.
"""

import uuid
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import safetensors.torch
import torch
from torch import Tensor, nn

from weeklong.errors import InputError, WeeklongError, require_version
from weeklong.storage import Location

FORMAT_VERSION = 1


class StorageOutageError(WeeklongError):
    """Remote storage failed, which it may well stop doing."""


def to_bytes(tensors: dict[str, Tensor]) -> bytes:
    """Safetensors content. It wants tensors that are contiguous and share no memory."""
    return safetensors.torch.save(
        {
            key: value.detach().cpu().clone(memory_format=torch.contiguous_format)
            for key, value in tensors.items()
        }
    )


def read_tensors(file: Location) -> dict[str, Tensor]:
    try:
        return safetensors.torch.load(file.read_bytes())
    except (safetensors.SafetensorError, FileNotFoundError) as error:
        raise InputError(f"{file} is missing or damaged ({error}).") from error


def section(tensors: dict[str, Tensor], prefix: str) -> dict[str, Tensor]:
    return {key.removeprefix(prefix): value for key, value in tensors.items() if key.startswith(prefix)}


@dataclass(frozen=True)
class Checkpoint:
    file: Location
    every_s: float = 120.0
    claim: str | None = None

    @contextmanager
    def claimed(self) -> Iterator["Checkpoint"]:
        """Yield a copy that can save until the block ends or anyone claims the file again.

        Locks do not reach across machines or into S3. This stops a worker that was cut off from its
        driver, and the earlier of two jobs that different workspaces point at one folder.
        """
        own = replace(self, claim=uuid.uuid4().hex)
        with self._writing():
            self._claim_file.write_bytes(str(own.claim).encode())
        try:
            yield own
        finally:
            with suppress(OSError, WeeklongError):
                own.require_claim()
                self._claim_file.remove()

    def require_claim(self) -> None:
        if self.claim is None:
            return
        try:
            holder = self._claim_file.read_bytes().decode()
        except FileNotFoundError:
            holder = None
        if holder != self.claim:
            raise WeeklongError(
                f"Another job has taken over {self.file}, or this node does not see that folder. "
                "Run one job for a name, with --checkpoints on storage that all nodes share."
            )

    @property
    def _claim_file(self) -> Location:
        if self.file.parts:
            return Location(self.file.root, (*self.file.parts[:-1], f"{self.file.parts[-1]}.claim"))
        address, mark, options = (
            (self.file.root, "", "") if self.file.is_local else self.file.root.partition("?")
        )
        return Location(f"{address}.claim{mark}{options}")

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise (WeeklongError if self.file.is_local else StorageOutageError)(
                f"Cannot write the checkpoint {self.file}: {error}. "
                "Any earlier one is intact: mend this, then run the same command to go on."
            ) from error

    def save(self, step: int, model: nn.Module, optimiser: torch.optim.Optimizer) -> None:
        tensors = {"format_version": torch.tensor(FORMAT_VERSION), "step": torch.tensor(step)}
        tensors |= {f"model.{key}": value for key, value in model.state_dict().items()}
        for number, state in optimiser.state_dict()["state"].items():
            tensors |= {
                f"optimiser.{number}.{key}": value for key, value in state.items() if value is not None
            }
        content = to_bytes(tensors)
        with self._writing(), self.file.create() as stream:
            stream.write(content)
            self.require_claim()  # as late as can be: the file is replaced when the block ends

    def step(self) -> int:
        """Return the steps done: 0 when there is no checkpoint."""
        return int(self._tensors()["step"]) if self.file.exists() else 0

    def _tensors(self) -> dict[str, Tensor]:
        tensors = read_tensors(self.file)
        version = tensors.get("format_version")
        require_version(None if version is None else int(version), FORMAT_VERSION, str(self.file))
        return tensors

    def restore(self, model: nn.Module, optimiser: torch.optim.Optimizer | None = None) -> int:
        """Load the state, and give the number of steps done: 0 when there is no checkpoint."""
        if not self.file.exists():
            return 0
        tensors = self._tensors()
        model.load_state_dict(section(tensors, "model."))
        if optimiser is not None:
            state: dict[int, dict[str, Tensor]] = defaultdict(dict)
            for name, value in section(tensors, "optimiser.").items():
                number, key = name.split(".", 1)
                state[int(number)][key] = value
            optimiser.load_state_dict(optimiser.state_dict() | {"state": dict(state)})
        return int(tensors["step"])
