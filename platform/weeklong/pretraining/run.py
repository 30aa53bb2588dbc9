"""A pretraining as the user asks for it: resumed by name, shown, tracked and registered."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from weeklong.compute.plan import plan_training
from weeklong.compute.session import ray_session
from weeklong.compute.shared_paths import Place, data_places, require_shared
from weeklong.errors import WeeklongError
from weeklong.inference.model import Model
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.ledger import Ledger
from weeklong.pretraining.reporter import Reporter
from weeklong.pretraining.sizing import describe, sized
from weeklong.pretraining.workers import train_on_workers
from weeklong.progress import console, progress_bar
from weeklong.recipes.schema import Recipe
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location
from weeklong.tracking.models import register_model
from weeklong.tracking.outbox import Outbox
from weeklong.tracking.places import store_places
from weeklong.tracking.registry import check_model_name
from weeklong.tracking.run import Run
from weeklong.tracking.store import first_line, tracking_uri, without_password
from weeklong.tracking.tracker import Tracker
from weeklong.training.checkpoint import Checkpoint
from weeklong.workspace import Workspace

LEDGER_NAME = "run.json"
CHECKPOINT_NAME = "checkpoint.safetensors"


class NotRegisteredError(WeeklongError):
    """The encoder is trained and lies in `bundle`, but MLflow did not take it."""

    def __init__(self, cause: Exception, bundle: Location) -> None:
        super().__init__(
            f"{first_line(cause)}\nThe encoder is trained, and saved in {bundle}. "
            "When MLflow works again, run the same command to register it."
        )
        self.bundle = bundle


def pretrain(
    workspace: Workspace,
    datasets: Sequence[ShardSet],
    recipe: Recipe,
    *,
    name: str | None = None,
    workers: int | None = None,
    seed: int = 0,
    checkpoints: Location | None = None,
    checkpoint_every_s: float = Checkpoint.every_s,
) -> str:
    """Pretrain an encoder and give its URI. With no `name`, it becomes a version of the recipe's name."""
    model_name = name or recipe.name
    check_model_name(model_name)
    checkpoints = checkpoints or Location.of(workspace.checkpoints)
    unsized = PretrainJob.create(recipe, datasets, seed)
    folder, adapted = _folder(checkpoints, name, unsized), unsized.settings.adapt
    checkpoint, scratch = (
        Checkpoint(folder / CHECKPOINT_NAME, checkpoint_every_s),
        folder / "ray-train",
    )
    busy = f"Another job is pretraining '{model_name}' now. Wait for it, or choose another --name."
    with workspace.only_writer(folder, busy):
        job, ledger = _started(workspace, folder, unsized, model_name)
        if ledger and ledger.model_uri:
            console.print(
                f"This pretraining has already finished its {job.steps:,} steps, as {ledger.model_uri}."
            )
            return ledger.model_uri
        with ray_session(workspace):
            plan = plan_training(workers)
            if ledger is None:
                job = sized(job, plan.workers)
                ledger = Ledger(
                    identity=job.identity, adapted=list(adapted), tracking_store=_store(workspace)
                )
            tracker = Tracker.unless_down(workspace)
            require_shared(
                *data_places(datasets),
                Place("the checkpoints (--checkpoints)", checkpoints, written=True),
                *store_places(tracker),
            )
            folder.remove_partials()
            scratch.remove_folder()
            ledger.write(folder / LEDGER_NAME)
            tags = {"recipe": recipe.name, "workers": plan.workers, "simulated": job.card.simulated}
            outbox = Outbox(
                workspace,
                tracker,
                lambda tracker: tracker.start(model_name, "pretrain", tags=tags, run_id=ledger.run_id),
                partial(_describe, folder, job, datasets),
                folder / "unsent-curves.json",
            )
            with outbox.running():
                done = checkpoint.step()
                console.print(describe(job, model_name, str(plan), adapted, done))
                if done < job.steps:
                    with progress_bar("Pretraining", job.steps, done, steady=True) as bar:
                        report = Reporter(model_name, outbox, bar)
                        train_on_workers(
                            job, plan, checkpoint, scratch, report, partial(plan_training, workers, ask=False)
                        )
                    scratch.remove_folder()
                return _register(outbox, job.restore(checkpoint)[0], model_name, folder)


def dry_run(
    workspace: Workspace,
    datasets: Sequence[ShardSet],
    recipe: Recipe,
    *,
    name: str | None = None,
    workers: int | None = None,
    seed: int = 0,
    checkpoints: Location | None = None,
) -> str:
    """The plan that `pretrain` would follow. With `workers` no cluster is asked, so any machine can tell it."""
    unsized = PretrainJob.create(recipe, datasets, seed)
    folder = _folder(checkpoints or Location.of(workspace.checkpoints), name, unsized)
    job, ledger = _started(workspace, folder, unsized, name or recipe.name)
    where = str(workers)
    if workers is None:
        with ray_session(workspace):
            plan = plan_training(None)
        workers, where = plan.workers, str(plan)
    job = job if ledger else sized(job, workers)
    done = Checkpoint(folder / CHECKPOINT_NAME).step()
    return describe(job, name or recipe.name, where, unsized.settings.adapt, done)


def _folder(checkpoints: Location, name: str | None, job: PretrainJob) -> Location:
    """An unnamed run is found by its settings before they are fitted, as release 0.1.0 found it."""
    folder = checkpoints / (name or f"unnamed-{job.key}")
    if name or not job.settings.adapt or ((old := Ledger.read(folder / LEDGER_NAME)) and old.adapted is None):
        return folder
    return checkpoints / f"unnamed-{job.key}-{'-'.join(job.settings.adapt)}"


def _started(
    workspace: Workspace, folder: Location, job: PretrainJob, name: str
) -> tuple[PretrainJob, Ledger | None]:
    """The job as it was started, if it was, and its ledger. That forgets its run if it speaks of another store."""
    if (ledger := Ledger.read(folder / LEDGER_NAME)) is None:
        return job, None
    job = sized(job, 1, ledger.identity["pretrain"]["train"])
    ledger.require_same(job.identity, name)
    if ledger.tracking_store != _store(workspace):
        ledger = Ledger(identity=job.identity, adapted=ledger.adapted, tracking_store=_store(workspace))
    return job, ledger


def _store(workspace: Workspace) -> str:
    return hashlib.sha256(without_password(tracking_uri(workspace)).encode()).hexdigest()[:16]


def _note(folder: Location, **changes: str) -> None:
    """Change the stored ledger."""
    if ledger := Ledger.read(folder / LEDGER_NAME):
        ledger.model_copy(update=changes).write(folder / LEDGER_NAME)


def _describe(folder: Location, job: PretrainJob, datasets: Sequence[ShardSet], run: Run) -> None:
    _note(folder, run_id=run.id)
    recipe = job.card.recipe.model_dump(mode="json", exclude={"classifier"})
    run.log_settings(recipe | {"seed": job.seed, "steps": job.steps})
    for data in datasets:
        run.log_dataset(data.manifest.dataset, data.fingerprint, str(data.location))


def _register(outbox: Outbox, model: Model, name: str, folder: Location) -> str:
    try:
        tracker, run = outbox.send()
        uri = register_model(tracker, run, model, name)
    except Exception as error:  # artifact stores raise their own libraries' errors
        model.save(folder / "bundle")
        raise NotRegisteredError(error, folder / "bundle") from error
    _note(folder, model_uri=uri)
    with suppress(WeeklongError):  # only the run's status is at stake now
        tracker.end(run)
    return uri
