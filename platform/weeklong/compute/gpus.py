"""GPUs that Ray counts and PyTorch cannot use."""

import shutil
import socket
import subprocess

import ray

from weeklong.errors import InputError

LEAST_DRIVERS = {"12": 525, "13": 580}
"""For each major version of CUDA, from NVIDIA's table of minor version compatibility."""


def why_unusable() -> str | None:
    """Return what keeps this process from computing on its GPU, and the mend."""
    import torch

    if not (torch.version.cuda or torch.version.hip):
        return f"PyTorch {torch.__version__} is a build for CPUs. Install one for CUDA"
    if torch.version.cuda and (why := why_driver_is_too_old(torch.version.cuda, _driver_version())):
        return why
    try:
        if (torch.ones(8, 8, device="cuda") @ torch.ones(8, 8, device="cuda")).sum().item() == 512:
            return None
    except RuntimeError as error:
        cause = str(error).strip().splitlines()[0][:200]
        return f"{cause}. Update the driver, or install the PyTorch that is built for it"
    return "it gives a wrong product of two matrices. Take it out of the cluster"


def why_driver_is_too_old(cuda: str, driver: str) -> str | None:
    least, own = LEAST_DRIVERS.get(cuda.partition(".")[0], 0), driver.partition(".")[0]
    if not own.isdecimal() or int(own) >= least:
        return None
    mend = ", or install PyTorch's build for CUDA 12.6" if int(own) >= LEAST_DRIVERS["12"] else ""
    return f"the NVIDIA driver is {driver}, and PyTorch's CUDA {cuda} needs {least} or later. Update the driver{mend}"


def _driver_version() -> str:
    """Return the driver's version. It is empty where CUDA works, as it may through a compatibility package."""
    import torch

    if torch.cuda.is_available() or not shutil.which("nvidia-smi"):
        return ""
    query = ["nvidia-smi", "--query-gpu=driver_version", "--format=csv,noheader"]
    return subprocess.run(query, capture_output=True, text=True).stdout.partition("\n")[0].strip()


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
