"""A pretraining as the user asks for it: resumed by name, shown, tracked and registered."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

from weeklong.compute.plan import plan_training
from weeklong.compute.session import ray_session
from weeklong.compute.shared_paths import Place, data_places, require_shared
from weeklong.errors import InputError, WeeklongError
from weeklong.inference.model import Model
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.ledger import Ledger
from weeklong.pretraining.reporter import Reporter
from weeklong.pretraining.sizing import describe, sized
from weeklong.pretraining.workers import train_on_workers
from weeklong.progress import console, progress_bar
from weeklong.recipes.schema import Recipe
from weeklong.recipes.source_code import edited
from weeklong.remarks import listed
from weeklong.shards.reader import ShardSet
from weeklong.stopping import Stopped
from weeklong.storage import Location
from weeklong.tracking.models import open_model, register_model
from weeklong.tracking.outbox import Outbox
from weeklong.tracking.places import store_places
from weeklong.tracking.registry import check_model_name, version_from_run
from weeklong.tracking.run import Run
from weeklong.tracking.store import first_line
from weeklong.tracking.tracker import Tracker
from weeklong.training.checkpoint import Checkpoint
from weeklong.workspace import Workspace

LEDGER_NAME = "run.json"
CHECKPOINT_NAME = "checkpoint.safetensors"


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
    """Pretrain an encoder and return its URI. With no `name`, it becomes a version of the recipe's name."""
    model_name = name or recipe.name
    check_model_name(model_name)
    job = PretrainJob.create(recipe, datasets, seed)
    checkpoints = checkpoints or Location.of(workspace.checkpoints)
    folder = _folder(checkpoints, name, job)
    with _only_job(workspace, folder, model_name):
        started, ledger = _started(folder, job, model_name)
        tracker = Tracker.unless_down(workspace)
        uri = _registered(tracker, ledger, started, model_name) if tracker and ledger else None
        if ledger and (changed := edited(ledger.source, job.source)):
            finished = bool(uri) or Checkpoint(folder / CHECKPOINT_NAME).step() == started.steps
            console.print(f"Warning: {_source_warning(changed, model_name, finished)}")
        if uri:
            console.print(f"This pretraining has already finished its {started.steps:,} steps, as {uri}.")
            return uri
        place = Place("the checkpoints (--checkpoints)", checkpoints, written=True)
        pretraining = _Pretraining(workspace, tracker, model_name, datasets, job, folder, place)
        with pretraining.trained(workers, checkpoint_every_s) as (model, outbox):
            return _register(outbox, model, model_name, folder)


def pretrain_unregistered(
    workspace: Workspace, datasets: Sequence[ShardSet], recipe: Recipe, seed: int
) -> Model:
    """Pretrain an encoder for another command's use. It is tracked and kept, but gets no name in the registry."""
    job = PretrainJob.create(recipe, datasets, seed)
    place = Place("the workspace's checkpoints", Location.of(workspace.checkpoints), written=True)
    folder = place.where / ".folds" / "-".join([job.cache_name, *job.settings.adapt])
    with _only_job(workspace, folder, recipe.name):
        started, checkpoint = _started(folder, job, recipe.name)[0], Checkpoint(folder / CHECKPOINT_NAME)
        if checkpoint.step() == started.steps:
            return started.restore(checkpoint)[0]
        pretraining = _Pretraining(
            workspace, Tracker.unless_down(workspace), recipe.name, datasets, job, folder, place
        )
        with pretraining.trained(None, checkpoint.every_s) as (model, outbox):
            with suppress(WeeklongError):  # only the run's curves and status are at stake
                tracker, run = outbox.send()
                tracker.end(run)
            return model


@dataclass(frozen=True)
class _Pretraining:
    workspace: Workspace
    tracker: Tracker | None
    """None if MLflow is down."""
    name: str
    datasets: Sequence[ShardSet]
    unsized: PretrainJob
    folder: Location
    checkpoints: Place

    @contextmanager
    def trained(self, workers: int | None, checkpoint_every_s: float) -> Iterator[tuple[Model, Outbox]]:
        """Train what is left to train, and yield the encoder while its run in MLflow is still open."""
        folder, adapted = self.folder, self.unsized.settings.adapt
        checkpoint, scratch = Checkpoint(folder / CHECKPOINT_NAME, checkpoint_every_s), folder / "ray-train"
        job, found = _started(folder, self.unsized, self.name)
        with ray_session(self.workspace):
            plan = plan_training(workers)
            job = job if found else sized(job, plan.workers)
            ledger = found or Ledger(identity=job.identity, adapted=list(adapted), source=job.source)
            require_shared(*data_places(self.datasets), self.checkpoints, *store_places(self.tracker))
            folder.remove_partials()
            scratch.remove_folder()
            ledger.write(folder / LEDGER_NAME)
            tags = {"recipe": job.card.recipe.name, "workers": plan.workers, "simulated": job.card.simulated}
            outbox = Outbox(
                self.workspace,
                self.tracker,
                lambda tracker: tracker.start(self.name, "pretrain", tags=tags, run_id=ledger.run_id),
                partial(_describe, folder, job, self.datasets),
                folder / "unsent-curves.json",
            )
            with outbox.running():
                done = checkpoint.step()
                console.print(describe(job, self.name, str(plan), adapted, done))
                if done < job.steps:
                    with progress_bar("Pretraining", job.steps, done, steady=True) as bar:
                        report = Reporter(self.name, outbox, bar, done)
                        replan = partial(plan_training, workers, ask=False)
                        try:
                            train_on_workers(job, plan, checkpoint, scratch, report, replan)
                        except KeyboardInterrupt:
                            raise Stopped(
                                f"Stopped. The same command goes on from step {report.saved_step:,} of {job.steps:,}."
                            ) from None
                    scratch.remove_folder()
                    # A worker that was lost while it wrote the checkpoint has left half of one.
                    folder.remove_partials(of=CHECKPOINT_NAME)
                yield job.restore(checkpoint)[0], outbox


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
    job, ledger = _started(folder, unsized, name or recipe.name)
    where = str(workers)
    if workers is None:
        with ray_session(workspace):
            plan = plan_training(None)
        workers, where = plan.workers, str(plan)
    job = job if ledger else sized(job, workers)
    done = Checkpoint(folder / CHECKPOINT_NAME).step()
    return describe(job, name or recipe.name, where, unsized.settings.adapt, done)


def _folder(checkpoints: Location, name: str | None, job: PretrainJob) -> Location:
    """Return the run's folder. An unnamed run is found by its settings before they are fitted to the job.

    If the source code has been edited since an unnamed run finished, a new one gets a folder of its own.
    """
    if name:
        return checkpoints / name
    stem = f"unnamed-{job.key}"
    # Release 0.1.0 fitted no settings, and so did not name the folder after them.
    if job.settings.adapt and not (
        (old := Ledger.read(checkpoints / stem / LEDGER_NAME)) and old.adapted is None
    ):
        stem += f"-{'-'.join(job.settings.adapt)}"
    started, ledger = _started(checkpoints / stem, job, job.card.recipe.name)
    changed = edited(ledger.source, job.source) if ledger else []
    if changed and Checkpoint(checkpoints / stem / CHECKPOINT_NAME).step() == started.steps:
        console.print(
            f"The source of {listed(changed)} has changed since the first such run, so this is another."
        )
        stem += f"-{job.cache_name[:8]}"
    return checkpoints / stem


def _only_job(workspace: Workspace, folder: Location, name: str) -> AbstractContextManager[None]:
    busy = f"Another job is pretraining '{name}' now. Wait for it, or choose another --name."
    return workspace.only_writer(folder, busy)


def _started(folder: Location, job: PretrainJob, name: str) -> tuple[PretrainJob, Ledger | None]:
    """Return the job with the settings that it was started with, and its ledger, if it was started."""
    if (ledger := Ledger.read(folder / LEDGER_NAME)) is None:
        if (folder / CHECKPOINT_NAME).exists():
            raise InputError(
                f"{folder} has a checkpoint, but no {LEDGER_NAME} that says what it is of. Choose another --name."
            )
        return job, None
    job = sized(job, 1, ledger.identity["pretrain"]["train"])
    ledger.require_same(job.identity, name)
    return job, ledger


def _source_warning(changed: Sequence[str], name: str, finished: bool) -> str:
    outcome = (
        "The encoder is that of the old source" if finished else "Its remaining steps use the new source"
    )
    return (
        f"the source of {listed(changed)} has changed since '{name}' was started. {outcome}. "
        "To train with the new one from the start, give another --name."
    )


def _registered(tracker: Tracker, ledger: Ledger, job: PretrainJob, name: str) -> str | None:
    """Return the URI of the finished run's encoder, if the registry still has it.

    The classifier's settings have no part in the training, but travel with the encoder, so they must agree too.
    """
    if not (ledger.run_id and (uri := version_from_run(tracker, name, ledger.run_id))):
        return None
    stored, asked = (
        (recipe.classifier, [one.digest for one in recipe.chosen_on])
        for recipe in (open_model(tracker.workspace, uri).card.recipe, job.card.recipe)
    )
    return uri if stored == asked else None


def _describe(folder: Location, job: PretrainJob, datasets: Sequence[ShardSet], run: Run) -> None:
    if ledger := Ledger.read(folder / LEDGER_NAME):
        ledger.model_copy(update={"run_id": run.id}).write(folder / LEDGER_NAME)
    recipe = job.card.recipe.model_dump(mode="json", exclude={"classifier", "chosen_on"})
    run.log_settings(recipe | {"seed": job.seed, "steps": job.steps})
    for data in datasets:
        run.log_dataset(data.manifest.dataset, data.fingerprint, str(data.location))


def _register(outbox: Outbox, model: Model, name: str, folder: Location) -> str:
    try:
        tracker, run = outbox.send()
        uri = register_model(tracker, run, model, name)
    except WeeklongError as error:
        model.save(folder / "bundle")
        raise WeeklongError(
            f"{first_line(error)}\nThe encoder is trained, and saved in {folder / 'bundle'}. "
            "When MLflow works again, run the same command to register it."
        ) from error
    with suppress(WeeklongError):  # only the run's status is at stake now
        tracker.end(run)
    return uri
