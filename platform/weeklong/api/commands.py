"""The commands as functions. Each keyword is a flag of the command, and the command line calls these too.

Each function imports what it needs when it is called, so that `predict` loads neither PyTorch, Ray nor MLflow.
"""

from collections.abc import Sequence
from contextlib import nullcontext

from weeklong.api.flags import Pairs, Place, Places, command, pairs, text, texts
from weeklong.api.shards import Shards
from weeklong.api.tables import Evaluation, Prediction, Pretraining
from weeklong.errors import InputError
from weeklong.progress import console
from weeklong.remarks import RemarkCounts
from weeklong.storage import Location
from weeklong.workspace import Workspace


@command("ingest")
def make_shards(
    source: Place | None = None,
    *,
    out: Place | None = None,
    rate: float | None = None,
    columns: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    counts: str | None = None,
    clock: str | None = None,
    id_pattern: str | None = None,
    timezone: str | None = None,
    label_codes: str | None = None,
    resample: float | None = None,
    resolution: float | None = None,
    calibrate: bool | None = None,
    align: bool = True,
    detect_wear: bool = True,
    reorient: bool | None = None,
    mounting: Place | None = None,
    rename: Pairs = (),
    optional_sensor: str | Sequence[str] = (),
    home: Place | None = None,
) -> Shards:
    """Turn recordings into shards, as `weeklong ingest` does. Their `quality` has a row for each subject."""
    from weeklong.ingest import resolve, run
    from weeklong.ingest.report import publish_ingest
    from weeklong.ingest.settings import IngestSettings, parse_renames
    from weeklong.prepare.mounting.network import lasting_name
    from weeklong.recordings.labels.meanings import slips
    from weeklong.settings import parse_flags

    keys = {
        "rate_hz": rate,
        "columns": columns,
        "unit": unit,
        "date_order": date_order,
        "encoding": encoding,
        "counts": counts,
        "clock": clock,
        "timezone": timezone,
        "id_pattern": id_pattern,
        "calibrate": calibrate,
        "align": align,
        "detect_wear": detect_wear,
        "reorient": reorient,
        "label_codes": label_codes,
        "resample_hz": resample,
        "resolution_mg": resolution,
        "renames": parse_renames(pairs(rename)),
        "optional_sensors": tuple(dict.fromkeys(texts(optional_sensor))),
        "mounting": lasting_name(text(mounting)),
    }
    settings, workspace = parse_flags(IngestSettings, keys), Workspace.open(home)
    where = resolve.locate(text(source), workspace)
    if out is None:
        result = resolve.ingest_cached(resolve.cached_job(where, settings, workspace), workspace)
    else:
        result = run.ingest(where, str(out), settings, workspace)
    resolve.report_skipped(result)
    shards, manifest = result.shards, result.shards.manifest
    publish_ingest(workspace, shards)
    print(
        f"Subjects: {len(shards.subjects)}{' (simulated)' if manifest.simulated else ''}; "
        f"skipped: {len(result.skipped)}; unchanged since the last run: {result.unchanged}\n"
        f"Stored:   {shards.hours:,.2f} h at {manifest.rate_hz:g} Hz of {', '.join(manifest.channels)}\n"
        f"Labels:   {', '.join(manifest.label_names) or 'none'}\n"
        f"Shards:   {shards.location} (quality.csv has a line for each subject)\n"
        f"Report:   {shards.location / 'report.html'}"
    )
    for line in RemarkCounts.of(shard.remarks for shard in shards.shards).lines("quality.csv"):
        print(line)
    for sentence in slips(shards.label_samples):
        print(f"Warning: {sentence}")
    return Shards.of(shards, len(result.skipped))


@command("pretrain")
def pretrain(
    data: Places = (),
    *,
    recipe: Place | None = None,
    name: str | None = None,
    teacher: Place | None = None,
    labelled: Places = (),
    from_: Place | None = None,
    monitor: Place | None = None,
    snapshots: int = 0,
    workers: int | None = None,
    min_workers: int | None = None,
    set: Pairs = (),
    rename: Pairs = (),
    reorient: bool | None = None,
    checkpoints: Place | None = None,
    checkpoint_every: float = 120,
    seed: int = 0,
    plugin: Places = (),
    home: Place | None = None,
    dry_run: bool = False,
) -> Pretraining:
    """Pretrain an encoder or train a student, and register it, as `weeklong pretrain` does."""
    from weeklong.compute.session import ray_session
    from weeklong.evaluation.monitor import LabelledMonitor
    from weeklong.pretraining import run
    from weeklong.pretraining.setup import PretrainRequest
    from weeklong.tracking.registry import curves_of

    workspace = Workspace.open(home)
    request = PretrainRequest(
        workspace,
        texts(data),
        text(recipe),
        pairs(set),
        text(teacher),
        texts(labelled),
        text(from_),
        pairs(rename),
        reorient,
        seed,
    )
    request.check(text(monitor))
    with nullcontext() if dry_run else ray_session(workspace):
        inputs, monitored = request.open(text(monitor))
        options = run.RunOptions(
            name,
            workers,
            min_workers,
            Location.of(checkpoints) if checkpoints else None,
            checkpoint_every,
            snapshots,
            LabelledMonitor.of(monitored, inputs.job.card) if monitored else None,
        )
        if dry_run:
            print(run.dry_run(workspace, inputs, options))
            return Pretraining(None, request.opener.skipped, list)
        for dataset in inputs.datasets:
            remarks = RemarkCounts.of(shard.remarks for shard in dataset.shards)
            for line in remarks.lines(str(dataset.location / "quality.csv")):
                console.print(line)
        uri = run.pretrain(workspace, inputs, options)
    print(f"Registered the {inputs.job.card.kind} {uri}")
    return Pretraining(uri, request.opener.skipped, lambda: curves_of(workspace, uri))


@command("evaluate")
def evaluate(
    data: Place | None = None,
    *,
    model: Place | None = None,
    recipe: Place | None = None,
    protocol: str = "loso",
    labels: str | int = "all",
    unlabelled: Places = (),
    labelled: Places = (),
    teacher: Place | None = None,
    start_from: Place | None = None,
    as_card: bool | None = None,
    register: str | None = None,
    out: Place | None = None,
    set: Pairs = (),
    rename: Pairs = (),
    reorient: bool | None = None,
    seed: int = 0,
    seeds: int = 1,
    plugin: Places = (),
    home: Place | None = None,
) -> Evaluation:
    """Score a recipe or a model on subjects that it was not trained on, as `weeklong evaluate` does."""
    from weeklong.compute.session import ray_session
    from weeklong.evaluation import run
    from weeklong.evaluation.setup import ExperimentRequest
    from weeklong.evaluation.splits import Protocol

    if start_from and (model or teacher or recipe):
        raise InputError("--start-from brings its own recipe. Leave out --model, --teacher and --recipe.")
    if seeds < 1:
        raise InputError(f"--seeds must be at least 1, not {seeds}.")
    split, workspace = Protocol.parse(protocol), Workspace.open(home)
    request = ExperimentRequest(
        text(data),
        text(recipe),
        text(model or start_from),
        pairs(set),
        texts(unlabelled),
        pairs(rename),
        str(labels),
        seed,
        reorient,
        texts(labelled),
        text(teacher),
        as_card,
        fine_tunes=bool(start_from),
    )
    request.check(workspace)
    with ray_session(workspace):
        experiment, skipped = request.open(workspace)
        folder = workspace.output(text(out), "evaluate", experiment.key, split.text, seeds)
        metrics = run.evaluate(workspace, experiment, split, folder, seeds=seeds, register=register)
    return Evaluation(str(folder), skipped, metrics, folder)


@command("predict")
def predict(
    source: Place | None = None,
    *,
    model: Place | None = None,
    out: Place | None = None,
    smooth: bool | None = None,
    reorient: bool | None = None,
    calibrate: bool | None = None,
    settings: Place | None = None,
    preset: str | None = None,
    days: str | None = None,
    valid_hours: float | None = None,
    valid_days: int | None = None,
    valid_weekend_days: int | None = None,
    drop_first_day: bool | None = None,
    drop_last_day: bool | None = None,
    weighted: bool | None = None,
    moderate_spm: float | None = None,
    vigorous_spm: float | None = None,
    bout_share: float | None = None,
    diary: Place | None = None,
    edits: Place | None = None,
    participants: Place | None = None,
    group_by: str | None = None,
    reference_nights: Place | None = None,
    epoch: int | None = None,
    export: str | Sequence[str] = (),
    rename: Pairs = (),
    rate: float | None = None,
    columns: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    counts: str | None = None,
    clock: str | None = None,
    id_pattern: str | None = None,
    timezone: str | None = None,
    ray: bool | None = None,
    workers: int | None = None,
    plugin: Places = (),
    home: Place | None = None,
) -> Prediction:
    """Classify a study's recordings, and write its tables and pages, as `weeklong predict` does."""
    flags = dict(locals())
    from weeklong.prediction import run
    from weeklong.prediction.request import Request
    from weeklong.prediction.study import open_study
    from weeklong.prediction.tables import table_names

    flags |= {"source": text(source), "export": texts(export) or None, "rename": pairs(rename) or None}
    request = Request.of({key: flags[key] for key in Request.model_fields if key in flags}, text(settings))
    workspace = Workspace.open(home)
    study = open_study(workspace, request)
    summary = run.predict(workspace, study, run.choose_pool(workspace, study, ray, workers))
    summary.print_means()
    found, folder = summary.counts, study.pipeline.out.location
    print(
        f"Model: {study.model_uri}\n"
        f"Subjects: {found['subjects']}; skipped: {found['skipped']}; "
        f"days: {found['days']}; valid days: {found['valid_days']}\n"
        f"Tables: {', '.join(table_names(study))} in {folder}\n"
        f"For a paper: analysis.csv, methods.md and flow.csv\n"
        f"Files: {folder / 'quality.csv'} accounts for each\n"
        f"Report: {folder / 'report.html'}"
    )
    for line in summary.remarks.lines("subjects.csv and the report"):
        print(line)
    return Prediction(str(folder), study.model_uri, found["skipped"], folder)
