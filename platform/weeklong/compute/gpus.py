"""GPUs that Ray counts and PyTorch cannot use."""

import socket

import ray

from weeklong.errors import InputError


def why_unusable() -> str | None:
    """Return what keeps this process from computing on its GPU, and the mend."""
    import torch

    if not (torch.version.cuda or torch.version.hip):
        return f"PyTorch {torch.__version__} is a build for CPUs. Install one for CUDA"
    try:
        if (torch.ones(8, 8, device="cuda") @ torch.ones(8, 8, device="cuda")).sum().item() == 512:
            return None
    except RuntimeError as error:
        cause = str(error).strip().splitlines()[0][:200]
        return f"{cause}. Update the driver, or install the PyTorch that is built for it"
    return "it gives a wrong product of two matrices. Take it out of the cluster"


def require_own_gpu() -> None:
    """Refuse, in a task or actor, to do on the CPU what Ray has given a GPU for."""
    if ray.is_initialized() and ray.get_gpu_ids() and (why := why_unusable()):
        raise InputError(
            f"Ray counts a GPU on {socket.gethostname()} that PyTorch cannot use: {why}, "
            "or start that node with --num-gpus=0 to work on its CPUs."
        )


def require_gpus(count: int) -> None:
    """Try so many free GPUs, on as many nodes as can be, before NCCL fails on them with less to say."""
    probe = ray.remote(num_cpus=0, num_gpus=1, max_calls=1, scheduling_strategy="SPREAD")(require_own_gpu)
    ray.get([probe.remote() for _ in range(count)])
