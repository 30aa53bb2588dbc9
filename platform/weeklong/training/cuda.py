"""Keeping a GPU busy: batches are copied while the last step runs, and a step is launched as one graph."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import torch
from torch import Generator, Tensor, nn

from weeklong.runtime.threads import map_ahead
from weeklong.training.objective import Batch

BATCHES_AHEAD = 3
WARM_UP_STEPS = 3
"""These run as usual, so that cuDNN has chosen its kernels and constant tables are on the GPU."""


def to_device(values: Tensor, device: torch.device) -> Tensor:
    """Copy to a GPU through pinned memory, so that the caller does not wait for the copy."""
    if device.type == "cuda" and values.is_cpu:
        return values.pin_memory().to(device, non_blocking=True)
    return values.to(device)


def prefetched(batches: Iterator[Batch], count: int, device: torch.device) -> Iterator[Batch]:
    """Yield the next `count` batches. A thread fetches and copies them in advance, on a stream of its own."""
    copying = torch.cuda.Stream(device)
    copying.wait_stream(torch.cuda.current_stream(device))

    def fetch(_: int) -> tuple[Batch, torch.cuda.Event]:
        with torch.cuda.device(device), torch.cuda.stream(copying):
            batch = {key: to_device(values, device) for key, values in next(batches).items()}
            return batch, copying.record_event()

    for batch, copied in map_ahead(fetch, range(count), threads=1, ahead=BATCHES_AHEAD):
        training = torch.cuda.current_stream(device)
        training.wait_event(copied)
        for values in batch.values():
            values.record_stream(training)
        yield batch


@contextmanager
def compiled(model: nn.Module) -> Iterator[None]:
    """Within the block, the trained layers of the model's encoders run through `torch.compile`.

    The rest of a step draws from a generator, which cannot be compiled. Afterwards the model can be copied again.
    """
    methods = [(part, name) for part in model.modules() if (name := getattr(part, "compiled_method", None))]
    for part, name in methods:
        setattr(part, name, torch.compile(getattr(part, name), dynamic=False))
    try:
        yield
    finally:
        for part, name in methods:
            delattr(part, name)


@contextmanager
def tensor_float_32() -> Iterator[None]:
    before = torch.get_float32_matmul_precision()
    torch.set_float32_matmul_precision("high")
    try:
        yield
    finally:
        torch.set_float32_matmul_precision(before)


class GraphedGradients:
    """Records the forward and backward pass once as a CUDA graph, and then replays it.

    These networks are small, so launching their kernels one by one takes far longer than running them.
    """

    def __init__(self, compute: Callable[[Batch], dict[str, Tensor]], generator: Generator) -> None:
        """`compute` replaces the gradients of the model that it trains, and draws from `generator`."""
        self._compute, self._generator = compute, generator
        self._stream = torch.cuda.Stream(generator.device)
        self._graph: torch.cuda.CUDAGraph | None = None
        self._calls = 0

    def __call__(self, batch: Batch) -> dict[str, Tensor]:
        self._calls += 1
        if self._calls <= WARM_UP_STEPS:
            return self._warm_up(batch)
        if self._graph is None:
            self._graph = self._record(batch)
        for key, values in batch.items():
            self._inputs[key].copy_(values)
        self._graph.replay()
        return self._outputs

    def _warm_up(self, batch: Batch) -> dict[str, Tensor]:
        training = torch.cuda.current_stream(self._generator.device)
        self._stream.wait_stream(training)
        with torch.cuda.stream(self._stream):
            outputs = self._compute(batch)
        training.wait_stream(self._stream)
        return outputs

    def _record(self, batch: Batch) -> torch.cuda.CUDAGraph:
        self._inputs = {key: values.clone() for key, values in batch.items()}
        graph = torch.cuda.CUDAGraph()
        graph.register_generator_state(self._generator)
        # The thread that fetches batches goes on using the GPU meanwhile.
        with torch.cuda.graph(graph, stream=self._stream, capture_error_mode="thread_local"):
            self._outputs = self._compute(self._inputs)
        return graph
