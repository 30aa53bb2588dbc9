"""Runs subjects' predictions, here or as Ray Data tasks. Workers write the files; only names pass through Ray."""

import pickle
import traceback
from collections.abc import Iterator, Sequence
from typing import Any

from weeklong.compute.chores import one_task_each
from weeklong.errors import InputError, WeeklongError
from weeklong.prediction.predictor import NumpyPredictor, Predictor
from weeklong.prediction.subject import SubjectTask
from weeklong.progress import progress_bar
from weeklong.workspace import Workspace


def run_tasks(workspace: Workspace, tasks: Sequence[SubjectTask], model: Predictor, here: bool) -> None:
    """A task that fails for another reason than the disk leaves no summary, and the rest go on."""
    with progress_bar("Embedding" if tasks[0].options.embed else "Predicting", len(tasks)) as bar:
        for done, error in enumerate((_here if here else _on_ray)(workspace, tasks, model), 1):
            if error:
                raise WeeklongError(error)
            bar.update(done)


def _attempt(task: SubjectTask, model: Predictor) -> str:
    """A fault of the disk is returned, not raised: Ray would drop it with the errors that it passes over."""
    try:
        task.run(model)
    except OSError as error:
        return f"Cannot write the results of {task.subject}: {error}. Mend that and run again to go on."
    return ""


def _here(workspace: Workspace, tasks: Sequence[SubjectTask], model: Predictor) -> Iterator[str]:
    for task in tasks:
        try:
            yield _attempt(task, model)
        except Exception:
            with (workspace.logs / "predict.log").open(
                "a", encoding="utf-8", errors="backslashreplace"
            ) as log:
                traceback.print_exc(file=log)
            yield ""


def _on_ray(workspace: Workspace, tasks: Sequence[SubjectTask], model: Predictor) -> Iterator[str]:
    import ray

    from weeklong.compute.plan import TaskPlan, plan_tasks
    from weeklong.compute.session import ray_session, user_errors
    from weeklong.compute.shared_paths import Place, data_places, require_shared

    with ray_session(workspace), user_errors():
        require_shared(
            *data_places([tasks[0].data]), Place("the results (--out)", tasks[0].out, written=True)
        )
        plan = TaskPlan(1, 0, 1) if isinstance(model, NumpyPredictor) else plan_tasks(len(tasks))
        outcomes = one_task_each(
            _on_worker,
            [{"task": pickle.dumps(task)} for task in tasks],
            fn_args=([ray.put(model)], plan.threads),
            num_cpus=plan.cpus,
            num_gpus=plan.gpus,
        )
        yield from (row["error"] for row in outcomes)


def _on_worker(row: dict[str, Any], models: list[Any], threads: int) -> list[dict[str, str]]:
    import ray

    if not isinstance(model := ray.get(models[0]), NumpyPredictor):
        import torch

        from weeklong.compute.gpus import require_own_gpu

        torch.set_num_threads(threads)
        try:
            require_own_gpu()
        except InputError as error:
            return [{"error": str(error)}]
    return [{"error": _attempt(pickle.loads(row["task"]), model)}]
