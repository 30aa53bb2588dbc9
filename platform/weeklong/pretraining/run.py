"""A pretraining as the user asks for it: resumed by name, shown, tracked and registered."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial

from weeklong.compute.plan import TrainingPlan, plan_training
from weeklong.compute.session import ray_session
from weeklong.compute.shared_paths import Place, data_places, require_shared
from weeklong.errors import InputError, WeeklongError, first_line
from weeklong.inference.model import Model
from weeklong.outputs import only_writer
from weeklong.pretraining.drift import Drift
from weeklong.pretraining.feed_cores import cores_for_gpu
from weeklong.pretraining.inputs import PretrainInputs
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.reporter import Reporter
from weeklong.pretraining.run_state import RunState
from weeklong.pretraining.sizing import describe, sized
from weeklong.pretraining.snapshots import Monitor, Snapshots
from weeklong.pretraining.student import StudentJob
from weeklong.pretraining.workers import train_on_workers
from weeklong.progress import console, progress_bar
from weeklong.remarks import listed
from weeklong.runtime.stopping import Stopped
from weeklong.storage import Location
from weeklong.tracking.buffered_run import BufferedRun
from weeklong.tracking.model_cards import History
from weeklong.tracking.models import open_model, register_model
from weeklong.tracking.places import store_places
from weeklong.tracking.registry import check_model_name, version_from_run
from weeklong.tracking.run import Run
from weeklong.tracking.tracker import Tracker
from weeklong.training.checkpoint import Checkpoint
from weeklong.workspace import Workspace

STATE_NAME = "run.json"
CHECKPOINT_NAME = "checkpoint.safetensors"
SCRATCH_NAME = "ray-train"


@dataclass(frozen=True)
class RunOptions:
    """How a pretraining is run. None of this but the number of workers has a part in its weights."""

    name: str | None = None
    """Without one, the model becomes a version of the recipe's name."""
    workers: int | None = None
    min_workers: int | None = None
    checkpoints: Location | None = None
    checkpoint_every_s: float = Checkpoint.every_s
    snapshots: int = 0
    monitor: Monitor | None = None


def pretrain(workspace: Workspace, inputs: PretrainInputs, options: RunOptions) -> str:
    """Pretrain an encoder or a student, and return its URI."""
    name = options.name or inputs.recipe.name
    check_model_name(name)
    job = inputs.job
    checkpoints = options.checkpoints or Location.of(workspace.checkpoints)
    folder = _folder(checkpoints, options.name, job)
    with _only_job(folder, name):
        started, state = _started(folder, job, name)
        tracker = Tracker.unless_down(workspace)
        uri = _registered(tracker, state, started, name) if tracker and state else None
        if state and (changed := state.changed_source(job.source)):
            finished = bool(uri) or Checkpoint(folder / CHECKPOINT_NAME).step() == started.steps
            console.print(f"Warning: {_source_warning(changed, name, finished)}")
        if uri:
            console.print(f"This pretraining has already finished its {started.steps:,} steps, as {uri}.")
            return uri
        place = Place("the checkpoints (--checkpoints)", checkpoints, written=True)
        pretraining = _Pretraining(workspace, tracker, name, inputs, options, job, folder, place)
        with pretraining.trained() as (model, run):
            if isinstance(job, StudentJob):
                _require_no_drift(job.drift(model), run, model, folder)
            return _register(run, model, name, folder, _history(inputs))


def pretrain_unregistered(workspace: Workspace, inputs: PretrainInputs) -> Model:
    """Pretrain an encoder for another command's use. It is tracked and kept, but gets no name in the registry."""
    job, name = inputs.job, inputs.recipe.name
    place = Place("the workspace's checkpoints", Location.of(workspace.checkpoints), written=True)
    folder = place.where / ".folds" / "-".join([job.cache_name, *job.settings.adapt])
    with _only_job(folder, name):
        started, checkpoint = _started(folder, job, name)[0], Checkpoint(folder / CHECKPOINT_NAME)
        if checkpoint.step() == started.steps:
            return started.restore(checkpoint)[0]
        tracker = Tracker.unless_down(workspace)
        pretraining = _Pretraining(workspace, tracker, name, inputs, RunOptions(), job, folder, place)
        with pretraining.trained() as (model, _):
            return model


@dataclass(frozen=True)
class _Pretraining:
    workspace: Workspace
    tracker: Tracker | None
    """None if MLflow is down."""
    name: str
    inputs: PretrainInputs
    options: RunOptions
    unsized: PretrainJob
    folder: Location
    checkpoints: Place

    @contextmanager
    def trained(self) -> Iterator[tuple[Model, BufferedRun]]:
        """Train what is left to train, and yield the model while its run in MLflow is still open."""
        checkpoint = Checkpoint(self.folder / CHECKPOINT_NAME, self.options.checkpoint_every_s)
        with ray_session(self.workspace):
            plan = plan_training(
                self.options.workers, self.options.min_workers, partial(cores_for_gpu, self.unsized)
            )
            require_shared(*data_places(self.inputs.cohort), self.checkpoints, *store_places(self.tracker))
            job, state = self._begin(plan)
            tags = {"recipe": job.card.recipe.name, "workers": plan.workers, "simulated": job.card.simulated}
            recipe = job.card.recipe.model_dump(mode="json", exclude={"classifier", "chosen_on"})
            teacher = {"teacher": job.card.teachers[0].model_dump()} if job.card.teachers else {}
            cohort = ", ".join(data.manifest.dataset for data in self.inputs.cohort)
            run = BufferedRun(
                self.workspace,
                f"pretraining of {self.name} on {cohort} ({job.key[:4]})",
                "pretrain",
                recipe | teacher | {"seed": job.seed, "steps": job.steps},
                tags,
                run_id=state.run_id,
                kept_in=self.folder / "unsent-curves.json",
                on_open=self._opened,
            )
            done = checkpoint.step()
            console.print(describe(self.inputs, job, self.name, str(plan), done))
            with run:
                if done < job.steps:
                    self._train(job, plan, checkpoint, run, done)
                yield job.restore(checkpoint)[0], run

    def _begin(self, plan: TrainingPlan) -> tuple[PretrainJob, RunState]:
        """Settle the job's settings, unless an earlier start has, and write down what is being trained."""
        job, state = _started(self.folder, self.unsized, self.name)
        if state is None:
            job = sized(job, plan.workers)
            state = RunState(
                identity=job.identity, adapted=list(self.unsized.settings.adapt), source=job.source
            )
        if monitor := self.options.monitor:
            new = [one.for_storing(self.workspace.secret) for one in monitor.people]
            people = {one.digest: one for one in (*state.monitored, *new)}
            state = state.model_copy(update={"monitored": list(people.values())})
        self.folder.remove_partials()
        (self.folder / SCRATCH_NAME).remove_folder()
        state.write(self.folder / STATE_NAME)
        return replace(job, card=job.card.having_seen(state.monitored)), state

    def _train(
        self, job: PretrainJob, plan: TrainingPlan, checkpoint: Checkpoint, run: BufferedRun, done: int
    ) -> None:
        options, scratch = self.options, self.folder / SCRATCH_NAME
        snapshots = Snapshots.over(job.steps, self.folder, options.snapshots, options.monitor is not None)
        with progress_bar("Pretraining", job.steps, done, steady=True) as bar:
            report = Reporter(self.name, run, bar, snapshots)
            try:
                train_on_workers(job, plan, checkpoint, scratch, report, snapshots, options.monitor)
            except KeyboardInterrupt:
                raise Stopped(
                    f"Stopped. The same command goes on from step {checkpoint.step():,} of {job.steps:,}."
                ) from None
        scratch.remove_folder()
        # A worker that was lost while it wrote the checkpoint has left half of one.
        self.folder.remove_partials(of=CHECKPOINT_NAME)

    def _opened(self, run: Run) -> None:
        if state := RunState.read(self.folder / STATE_NAME):
            state.model_copy(update={"run_id": run.id}).write(self.folder / STATE_NAME)
        for data in reversed(self.inputs.datasets):  # the run's tag keeps the last one's fingerprint
            run.log_dataset(data.manifest.dataset, data.fingerprint, str(data.location))
        console.print(f"Its curves are in the MLflow run {run.id}.")


def dry_run(workspace: Workspace, inputs: PretrainInputs, options: RunOptions) -> str:
    """Describe the plan that `pretrain` would follow. With `workers` no cluster is asked, so it works anywhere."""
    unsized, name = inputs.job, options.name or inputs.recipe.name
    folder = _folder(options.checkpoints or Location.of(workspace.checkpoints), options.name, unsized)
    job, state = _started(folder, unsized, name)
    workers, where = options.workers, str(options.workers)
    if workers is None:
        with ray_session(workspace):
            plan = plan_training(None, options.min_workers, partial(cores_for_gpu, unsized))
        workers, where = plan.workers, str(plan)
    job = job if state else sized(job, workers)
    return describe(inputs, job, name, where, Checkpoint(folder / CHECKPOINT_NAME).step())


def _folder(checkpoints: Location, name: str | None, job: PretrainJob) -> Location:
    """Return the run's folder. An unnamed run is found by its settings before they are fitted to the job.

    If the source code has been edited since an unnamed run finished, a new one gets a folder of its own.
    """
    if name:
        return checkpoints / name
    stem = f"unnamed-{job.key}"
    # Release 0.1.0 fitted no settings, and so did not name the folder after them.
    if job.settings.adapt and not (
        (old := RunState.read(checkpoints / stem / STATE_NAME)) and old.adapted is None
    ):
        stem += f"-{'-'.join(job.settings.adapt)}"
    started, state = _started(checkpoints / stem, job, job.card.recipe.name)
    changed = state.changed_source(job.source) if state else []
    if changed and Checkpoint(checkpoints / stem / CHECKPOINT_NAME).step() == started.steps:
        console.print(
            f"The source of {listed(changed)} has changed since the first such run, so this is another."
        )
        stem += f"-{job.cache_name[:8]}"
    return checkpoints / stem


def _only_job(folder: Location, name: str) -> AbstractContextManager[None]:
    busy = f"Another job is pretraining '{name}' now. Wait for it, or choose another --name."
    return only_writer(folder, busy)


def _started(folder: Location, job: PretrainJob, name: str) -> tuple[PretrainJob, RunState | None]:
    """Return the job with the settings that it was started with, and its stored state, if it was started."""
    if (state := RunState.read(folder / STATE_NAME)) is None:
        if (folder / CHECKPOINT_NAME).exists():
            raise InputError(
                f"{folder} has a checkpoint, but no {STATE_NAME} that says what it is of. Choose another --name."
            )
        return job, None
    job = sized(job, 1, state.identity["pretrain"]["train"])
    state.require_same(job.identity, name)
    return job, state


def _source_warning(changed: Sequence[str], name: str, finished: bool) -> str:
    outcome = "The model is that of the old source" if finished else "Its remaining steps use the new source"
    return (
        f"the source of {listed(changed)} has changed since '{name}' was started. {outcome}. "
        "To train with the new one from the start, give another --name."
    )


def _registered(tracker: Tracker, state: RunState, job: PretrainJob, name: str) -> str | None:
    """Return the URI of the finished run's encoder, if the registry still has it.

    The classifier's settings have no part in the training, but travel with the encoder, so they must agree too.
    """
    if not (state.run_id and (uri := version_from_run(tracker, name, state.run_id))):
        return None
    stored, asked = (
        (recipe.classifier, [one.digest for one in recipe.chosen_on])
        for recipe in (open_model(tracker.workspace, uri).card.recipe, job.card.recipe)
    )
    return uri if stored == asked else None


def _require_no_drift(drift: Drift, run: BufferedRun, model: Model, folder: Location) -> None:
    """Show and log how the student's answers differ from its teacher's, and refuse one that has drifted."""
    console.print(drift.describe())
    run.log_point(drift.metrics, 1)
    if drift.fault:
        model.save(folder / "drifted")
        raise WeeklongError(
            f"The student has drifted from its teacher, and is not registered: {drift.fault}. Give --labelled data, "
            "more steps for a student of another size, or a lower pretrain.train.learning_rate, with a new --name. "
            f"If you have labels to score this one on, it is in {folder / 'drifted'}."
        )


def _history(inputs: PretrainInputs) -> History:
    return History(
        data=[data.manifest.dataset for data in inputs.datasets],
        subjects=[subject for data in inputs.datasets for subject in data.subjects],
        parent=inputs.model_uri,
        labels="all" if inputs.labelled else "none",
    )


def _register(buffered: BufferedRun, model: Model, name: str, folder: Location, history: History) -> str:
    try:
        tracker, run = buffered.flush()
        return register_model(tracker, run, model, name, history)
    except WeeklongError as error:
        model.save(folder / "bundle")
        raise WeeklongError(
            f"{first_line(error)}\nThe {model.card.kind} is trained, and saved in {folder / 'bundle'}. "
            "When MLflow works again, run the same command to register it."
        ) from error
