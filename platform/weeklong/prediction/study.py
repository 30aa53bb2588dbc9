"""From names and flags to the model and the people of a prediction. Bad input is refused here, before any work."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from weeklong.inference.outline import Outline
from weeklong.ingest.discovery import is_shard_folder
from weeklong.ingest.opener import DataOpener, require_axes
from weeklong.ingest.resolve import locate
from weeklong.ingest.run import IngestJob
from weeklong.ingest.subject import SubjectTask
from weeklong.measures.diary_file import Diary
from weeklong.measures.rules import Rules
from weeklong.outputs import StudyFiles
from weeklong.prediction.folder import ResultFolder
from weeklong.prediction.person import Person, Pipeline
from weeklong.prediction.predictor import NumpyPredictor, Predictor, require_sensors
from weeklong.prediction.timeline import Options
from weeklong.prepare.settings import preparation_for_model
from weeklong.progress import note
from weeklong.recordings.ids import look_alikes
from weeklong.recordings.recording import DIARY_FLAGS
from weeklong.recordings.zones import zone_named
from weeklong.remarks import listed
from weeklong.settings import flag_of
from weeklong.shards.manifest import Manifest, Shard
from weeklong.shards.reader import ShardSet
from weeklong.tracking.bundles import bundle_folder, pin_model
from weeklong.workspace import Workspace

DIARY_WARNINGS_SHOWN = 20


@dataclass(frozen=True)
class Request:
    """What the user asks of `predict` or `embed`."""

    source: str | None
    """Recordings or shards. None is the simulated cohort."""
    model: str | None = None
    out: str | None = None
    options: Options = field(default_factory=Options)
    rules: Rules = field(default_factory=Rules)
    diary: Diary | None = None
    renames: Sequence[str] = ()
    reading: dict[str, Any] = field(default_factory=dict)
    """The reading flags, by their keys in `ReadSettings`."""
    reorient: bool | None = None
    calibrate: bool | None = None


@dataclass(frozen=True)
class Study:
    pipeline: Pipeline
    model_uri: str
    people: list[Person]
    files: StudyFiles
    data: ShardSet | IngestJob
    """The shards that were given, or the job whose tasks the people have."""
    diary: Diary | None
    diary_warnings: list[str]


def open_study(workspace: Workspace, request: Request) -> Study:
    """Raw files are to be ingested at the model's rate, and prepared as its training data was."""
    zone_named(request.options.timezone)
    where = locate(request.source, workspace)
    given = ShardSet.open(where) if is_shard_folder(where) else None
    if given:
        _note_unused_flags(request, given)
    model, uri = open_predictor(workspace, request.model, request.options.embed)
    options, outline = request.options.for_model(model.outline), model.outline
    preparing = request.reading | outline.ingest_options(request.reorient, request.calibrate)
    preparing["timezone"] = options.timezone
    if given:
        require_axes(preparing, given)
        if options.timezone is None and (zone := given.manifest.settings.get("timezone")):
            options = replace(options, timezone=str(zone))

    opener = DataOpener(workspace, request.renames, outline.input.rate_hz, preparing)
    if "channels" not in preparing:  # or else `find` refuses such files
        opener.require(request.source, outline.input.channels, outline.optional_sensors)
    found = opener.find(where, [request.diary.file] if request.diary else [])
    (data,) = opener.renamed([found.empty if isinstance(found, IngestJob) else found.only(())])
    require_sensors(outline, data)
    manifest = data.manifest.model_copy(update={"shards": given.shards if given else []})
    command = "embed" if options.embed else "predict"
    out = ResultFolder(workspace.output(request.out, command, data.location, uri, options))
    pipeline = Pipeline(model, data, options, out, request.rules, model_warnings(outline, manifest))

    files: dict[str, SubjectTask | Shard]
    if isinstance(found, IngestJob):
        files, study_files = {task.source.subject: task for task in found.tasks}, found.cohort.study_files
    else:
        files, study_files = {shard.subject: shard for shard in found.shards}, found.study_files
    entries, warnings = request.diary.match(files) if request.diary else (None, [])
    if (more := len(warnings) - DIARY_WARNINGS_SHOWN) > 0:
        warnings = [*warnings[:DIARY_WARNINGS_SHOWN], f"The diary has {more:,} more such IDs."]
    namesakes = namesakes_among(files)
    people = [
        Person(
            subject,
            own,
            options.timezone,
            None if entries is None else entries.get(subject, []),
            namesakes.get(subject, ()),
        )
        for subject, own in files.items()
    ]
    return Study(pipeline, uri, people, study_files, found, request.diary, warnings)


def open_predictor(workspace: Workspace, uri: str | None, embed: bool = False) -> tuple[Predictor, str]:
    """Open a model, and return it with a URI that will keep meaning it. None is the newest built-in classifier."""
    folder = bundle_folder(workspace, uri := pin_model(workspace, uri))
    if predictor := NumpyPredictor.load(folder):
        return predictor, uri
    from weeklong.inference.model import Model
    from weeklong.prediction.torch_predictor import TorchPredictor

    model = Model.load(folder)
    if not embed:
        model.require_classifier()
    return TorchPredictor(model), uri


def namesakes_among(subjects: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """For each subject whose ID looks like those of others, return those."""
    return {
        own: tuple(other for other in group if other != own)
        for group in look_alikes(subjects)
        for own in group
    }


def model_warnings(model: Outline, manifest: Manifest) -> list[str]:
    """Return what a reader of any of the results must know about the model and the data."""
    warnings = []
    if manifest.simulated:
        warnings.append("The recordings are simulated.")
    elif model.simulated:
        warnings.append(
            "The model was trained on simulated data: do not trust what it says about real people."
        )
    own, learned = preparation_for_model(manifest, model.input.channels), model.input.preparation
    if "reorient" not in learned:  # each subject for whom that matters has a doubt
        own.pop("reorient", None)
    if own != learned:
        changes = (
            f"{key} is {own.get(key, 'the default')}, not {learned.get(key, 'the default')}"
            for key in sorted(own | learned)
            if own.get(key) != learned.get(key)
        )
        warnings.append(
            f"These recordings were not prepared as the model's training data was: {'; '.join(changes)}. "
            "Raw files, with no such flag, are prepared alike."
        )
    return [*warnings, *model.assumptions]


def _note_unused_flags(request: Request, shards: ShardSet) -> None:
    still_used = ("timezone", *(DIARY_FLAGS if request.diary else ()))
    given = request.reading | {"calibrate": request.calibrate}
    if unused := [
        flag_of(key) for key, value in given.items() if value is not None and key not in still_used
    ]:
        note(
            f"{shards.location} holds shards, which are read and prepared already, so {listed(unused)} is not used."
        )
