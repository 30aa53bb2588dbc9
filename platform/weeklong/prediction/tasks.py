"""Runs subjects' predictions as Ray Data tasks. Workers write the files; only names pass through Ray."""

import pickle
from collections.abc import Sequence
from typing import Any

import ray
import torch

from weeklong.compute.chores import CRASH_RETRIES, one_task_each
from weeklong.compute.gpus import require_own_gpu
from weeklong.compute.plan import plan_tasks
from weeklong.compute.session import user_errors
from weeklong.errors import InputError, WeeklongError
from weeklong.inference.model import Model
from weeklong.prediction.subject import SubjectTask
from weeklong.progress import progress_bar


def _run(row: dict[str, Any], models: list[Any], threads: int) -> dict[str, str]:
    torch.set_num_threads(threads)
    task: SubjectTask = pickle.loads(row["task"])
    try:
        require_own_gpu()
    except InputError as error:
        return {"error": str(error)}
    try:
        task.run(ray.get(models[0]))
    except OSError as error:
        # Returned, not raised: Ray would drop it with the errors that it is told to pass over.
        return {
            "error": f"Cannot write the results of {task.subject}: {error}. Mend that and run again to go on."
        }
    return {"error": ""}


def run_tasks(tasks: Sequence[SubjectTask], model: Model) -> None:
    """A task that fails for another reason than the disk leaves no summary, and the rest go on."""
    plan, items = plan_tasks(len(tasks)), [{"task": pickle.dumps(task)} for task in tasks]
    with (
        user_errors(),
        progress_bar("Embedding" if tasks[0].options.embed else "Predicting", len(tasks)) as bar,
    ):
        outcomes = one_task_each(items).map(
            _run,  # type: ignore[arg-type]
            fn_args=([ray.put(model)], plan.threads),
            num_cpus=plan.cpus,
            num_gpus=plan.gpus,
            max_retries=CRASH_RETRIES,
        )
        for done, row in enumerate(outcomes.iter_rows(), 1):
            if row["error"]:
                raise WeeklongError(row["error"])
            bar.update(done)
