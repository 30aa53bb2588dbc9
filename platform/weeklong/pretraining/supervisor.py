"""The callback that Ray Train's controller runs: it passes reports on, and decides which failures end the run."""

import errno
import re
import time
from dataclasses import dataclass
from typing import Any

from ray.train.v2.api.callback import UserCallback
from ray.util.queue import Queue
from torch.distributed import DistError

from weeklong.compute.session import describe_failure, own_causes
from weeklong.errors import WeeklongError
from weeklong.training.checkpoint import StorageOutageError
from weeklong.training.loop import Progress

PAUSES_S = (0, 5, 30, 120, 300)
"""Before each new try. A new checkpoint starts the series afresh; one more failure after it ends the run."""
_LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES, errno.ENOENT)
# PyTorch raises a plain RuntimeError in the workers that outlive a lost one, and for a faulty GPU.
_LOST_PEER_OR_DEVICE = re.compile(r"gloo|nccl|connection (closed|reset)|CUDA error", re.IGNORECASE)


@dataclass(frozen=True)
class Started:
    """The workers have started, or started again."""

    workers: int


@dataclass(frozen=True)
class CutOff:
    """The workers have failed, and will be started again."""

    cause: str


class Supervisor(UserCallback):
    """Ray Train's own limit counts the failures of a whole run, whatever their cause.

    A week on borrowed nodes would use up any limit, and a damaged shard would be read again and again.
    """

    def __init__(self, messages: Queue) -> None:
        self._messages, self._failures = messages, 0

    def after_report(self, run_context: Any, metrics: list[dict[str, Any]], checkpoint: Any) -> None:
        if not metrics[0]:
            self._messages.put(Started(len(metrics)))
            return
        progress = Progress(**metrics[0])
        if progress.saved:
            self._failures = 0
        self._messages.put(progress)

    def after_exception(self, run_context: Any, worker_exceptions: dict[int, Exception]) -> None:
        errors = list(worker_exceptions.values())
        for cause in (cause for error in errors for cause in own_causes(error)):
            if not may_pass(cause):
                raise cause
        described = describe_failure(errors[0])
        if self._failures == len(PAUSES_S):
            raise WeeklongError(
                f"Training failed {self._failures + 1} times without reaching a new checkpoint, last with "
                f"{described}\nMend that, then run the same command to go on."
            )
        self._messages.put(CutOff(described.splitlines()[0][:200]))
        time.sleep(PAUSES_S[self._failures])
        self._failures += 1


def may_pass(error: BaseException) -> bool:
    """True for a lost worker, node, device or connection; false for what another try would only repeat."""
    if isinstance(error, WeeklongError):
        return isinstance(error, StorageOutageError)
    if isinstance(error, OSError):
        return error.errno not in _LASTING
    if isinstance(error, DistError | SystemExit):
        return True
    return isinstance(error, RuntimeError) and bool(_LOST_PEER_OR_DEVICE.search(str(error)))
