"""How many cores a worker needs so that its GPU does not wait for batches."""

import math
import time

import torch
from torch.utils.flop_counter import FlopCounterMode

from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.sizing import sized
from weeklong.shards.cutting import cut

GPU_FLOPS = 300e12
LEAST_STEP_S = 0.003
"""These two stand for a fast GPU, so that the need is rather too high than too low. Neither has been measured."""
MARGIN = 1.2
FEWEST_CORES, MOST_CORES = 2, 32
ENDLESS = 10**9


def cores_for_gpu(unsized: PretrainJob, workers: int) -> int:
    """Return one core for the worker itself, and those that cut its batches as fast as a GPU could train on them."""
    job = sized(unsized, workers)
    examples = max(job.settings.train.batch_size // workers, 1)
    step_s = max(examples * _flops_an_example(job) / GPU_FLOPS, LEAST_STEP_S)
    return min(max(1 + math.ceil(MARGIN * examples / step_s / cut_per_s(job)), FEWEST_CORES), MOST_CORES)


def cut_per_s(job: PretrainJob) -> float:
    """Measure the examples that one core cuts from these very shards in a second."""
    size = job.settings.train.batch_size
    order = job.stream.orders(job.stream.layout(size, ENDLESS), 0, range(size))[0]
    cut(order)  # The first call loads the compiled kernels.
    started_s = time.perf_counter()
    return math.prod(cut(order).shape[:2]) / (time.perf_counter() - started_s)


def _flops_an_example(job: PretrainJob) -> float:
    """Count them on the meta device, which computes nothing."""
    (model, objective), meta, size = job.build(), torch.device("meta"), job.settings.train.batch_size
    windows = next(job.stream.batches(0, 1, size, range(count := min(size, 64))))
    batch = next(job.batches(model.to(meta), [windows], 0, range(count), meta))
    with FlopCounterMode(display=False) as counter:
        try:
            objective.to(meta).train()(batch, torch.Generator())["loss"].backward()
        except RuntimeError:  # A plug-in's step may read values. It is then taken to be as fast as any.
            return 0
    return counter.get_total_flops() / count
