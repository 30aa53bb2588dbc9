"""How Ray Train's workers find each other for torch.distributed."""

import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
import ray
from ray.train.torch import TorchConfig

from weeklong.compute.plan import TrainingPlan
from weeklong.compute.ray_internals import join_process_group
from weeklong.compute.session import is_embedded


def torch_config(plan: TrainingPlan) -> TorchConfig:
    """NCCL on GPUs and gloo on CPUs. Where Ray stays on loopback, so does torch.distributed."""
    # cluster/local.sh keeps its Ray on loopback with this variable, which jobs inherit.
    on_loopback = is_embedded() or os.environ.get("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER") == "0"
    kind = _LoopbackConfig if on_loopback else TorchConfig
    return kind(backend="nccl" if plan.use_gpu else "gloo")


def _join_on_loopback(**group: Any) -> None:
    interface = next(
        name
        for name, addresses in psutil.net_if_addrs().items()
        if any(one.address == "127.0.0.1" for one in addresses)
    )
    os.environ.update(GLOO_SOCKET_IFNAME=interface, NCCL_SOCKET_IFNAME=interface)
    join_process_group(**group)


_TorchBackend: Any = TorchConfig().backend_cls


class _LoopbackBackend(_TorchBackend):
    """Workers meet through a file, because PyTorch's TCP store listens on every interface."""

    _folder: str | None = None

    def on_start(self, worker_group: Any, backend_config: Any) -> None:
        self._folder = tempfile.mkdtemp(prefix="weeklong-store-")
        joining = [
            worker_group.execute_single_async(
                rank,
                _join_on_loopback,
                backend=backend_config.backend,
                world_rank=rank,
                world_size=len(worker_group),
                init_method=f"file://{Path(self._folder) / 'store'}",
                timeout_s=backend_config.timeout_s,
            )
            for rank in range(len(worker_group))
        ]
        ray.get(joining)

    def on_shutdown(self, worker_group: Any, backend_config: Any) -> None:
        try:
            super().on_shutdown(worker_group, backend_config)
        finally:
            if self._folder:
                shutil.rmtree(self._folder, ignore_errors=True)


@dataclass
class _LoopbackConfig(TorchConfig):
    @property
    def backend_cls(self) -> type:
        return _LoopbackBackend
