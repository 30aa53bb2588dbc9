"""From names and flags to the model and the people of a prediction. Bad input is refused here, before any work."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from weeklong.errors import InputError
from weeklong.inference.builtin import is_builtin
from weeklong.inference.outline import Outline
from weeklong.ingest.discovery import is_shard_folder
from weeklong.ingest.opener import DataOpener, require_axes
from weeklong.ingest.resolve import locate
from weeklong.ingest.run import IngestJob
from weeklong.ingest.subject import SubjectTask
from weeklong.measures.classes import Classes
from weeklong.measures.diary_file import Diary, read_diary
from weeklong.measures.edits import read_edits
from weeklong.measures.tables import table_columns
from weeklong.outputs import StudyFiles
from weeklong.prediction.folder import ResultFolder
from weeklong.prediction.participants import Participants, read_participants
from weeklong.prediction.person import Person, Pipeline
from weeklong.prediction.predictor import NumpyPredictor, Predictor, require_sensors
from weeklong.prediction.reference_nights import read_reference
from weeklong.prediction.request import Request
from weeklong.prepare.settings import preparation_for_model
from weeklong.progress import note
from weeklong.recordings.ids import look_alikes, without_visit
from weeklong.recordings.recording import DIARY_FLAGS
from weeklong.recordings.zones import zone_named
from weeklong.remarks import listed
from weeklong.settings import flag_of
from weeklong.shards.manifest import Manifest, Shard
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location
from weeklong.tracking.bundles import bundle_folder, pin_model
from weeklong.workspace import Workspace

DIARY_WARNINGS_SHOWN = 20


@dataclass(frozen=True)
class Study:
    request: Request
    pipeline: Pipeline
    model_uri: str
    people: list[Person]
    files: StudyFiles
    data: ShardSet | IngestJob
    """The shards that were given, or the job whose tasks the people have."""
    warnings: list[str]
    """About the IDs of the diary and the participants."""
    participants: Participants | None = None


def open_study(workspace: Workspace, request: Request) -> Study:
    """Raw files are to be ingested at the model's rate, and prepared as its training data was."""
    zone_named(request.timezone)
    rules, given_files = request.rules, request.files
    diary = read_diary(given_files["diary"], request.date_order, request.encoding) if request.diary else None
    if request.group_by and not request.participants:
        raise InputError("--group-by names a column of --participants, so give that too.")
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

    opener = DataOpener(workspace, request.rename, outline.input.rate_hz, preparing)
    if "channels" not in preparing:  # or else `find` refuses such files
        opener.require(request.source, outline.input.channels, outline.optional_sensors)
    found = opener.find(where, given_files.values())
    (data,) = opener.renamed([found.empty if isinstance(found, IngestJob) else found.only(())])
    require_sensors(outline, data)
    manifest = data.manifest.model_copy(update={"shards": given.shards if given else []})
    command = "embed" if options.embed else "predict"
    out = ResultFolder(workspace.output(request.out, command, data.location, uri, options))
    batch = f"{datetime.now():%Y-%m-%d %H.%M.%S}" if "actipass" in request.export else ""
    pipeline = Pipeline(
        model,
        data,
        options,
        out,
        rules,
        model_warnings(outline, uri, manifest),
        shown_name(uri),
        request.epoch,
        batch,
    )

    files: dict[str, SubjectTask | Shard]
    if isinstance(found, IngestJob):
        files, study_files = {task.source.subject: task for task in found.tasks}, found.cohort.study_files
    else:
        files, study_files = {shard.subject: shard for shard in found.shards}, found.study_files
    people, warnings = _people(request, files, options.timezone, diary)
    participants = None
    if file := given_files.get("participants"):
        ids = {without_visit(person.subject, person.visit) for person in people}
        taken = table_columns(Classes([]))["analysis.csv"]
        participants = read_participants(file, ids, taken, request.group_by, request.encoding)
        unlisted = sorted(ids - {person for person, _ in participants.rows})
        for names, lack in ((participants.unrecorded, "recording"), (unlisted, f"row in {file.name}")):
            warnings += (
                [f"There is no {lack} for {listed(names, 10)}. unmatched.csv lists them."] if names else []
            )
    return Study(request, pipeline, uri, people, study_files, found, warnings, participants)


def _people(
    request: Request, files: dict[str, SubjectTask | Shard], timezone: str | None, diary: Diary | None
) -> tuple[list[Person], list[str]]:
    """Give each recording its part of the study's tables. They name a person, and so all of that person's visits."""
    visits = {
        subject: (own if isinstance(own, Shard) else own.source).visit for subject, own in files.items()
    }
    ids = {subject: without_visit(subject, visit) for subject, visit in visits.items()}
    known, reading = set(ids.values()), (request.date_order, request.encoding)
    entries, warnings = diary.match(known) if diary else (None, [])
    if (more := len(warnings) - DIARY_WARNINGS_SHOWN) > 0:
        warnings = [*warnings[:DIARY_WARNINGS_SHOWN], f"The diary has {more:,} more such IDs."]
    edits = read_edits(request.files["edits"], known, *reading) if request.edits else {}
    nights = (
        read_reference(request.files["reference_nights"], known, *reading) if request.reference_nights else {}
    )
    namesakes = namesakes_among(files)
    people = [
        Person(
            subject,
            own,
            timezone,
            None if entries is None else entries.get(ids[subject], []),
            namesakes.get(subject, ()),
            visits[subject],
            edits.get(ids[subject], ()),
            nights.get(ids[subject], ()),
        )
        for subject, own in files.items()
    ]
    return people, warnings


def shown_name(uri: str) -> str:
    """Return a model's name for pages that are passed on. A folder's path is nobody else's business."""
    return uri if uri.startswith(("builtin:", "models:/")) else Location.of(uri).name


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


def model_warnings(model: Outline, uri: str, manifest: Manifest) -> list[str]:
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
    return warnings if is_builtin(uri) else [*warnings, *model.assumptions]


def _note_unused_flags(request: Request, shards: ShardSet) -> None:
    still_used = ("timezone", *(DIARY_FLAGS if request.files else ()))
    given = request.reading | {"calibrate": request.calibrate}
    if unused := [
        flag_of(key) for key, value in given.items() if value is not None and key not in still_used
    ]:
        note(
            f"{shards.location} holds shards, which are read and prepared already, so {listed(unused)} is not used."
        )
