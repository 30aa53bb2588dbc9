"""A prediction as the user asks for it: everyone is processed, and their results are written and logged."""

import tempfile
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import asdict, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from weeklong.compute.people import Failure, Pool, ProcessPool, in_this_process, map_people, ray_is_at_hand
from weeklong.errors import InputError
from weeklong.ingest.quality import QUALITY_NAME
from weeklong.ingest.run import IngestJob
from weeklong.ingest.subject import SubjectTask
from weeklong.outputs import PREDICTION_FOLDERS, PREDICTION_MARKER, only_writer
from weeklong.prediction.folder import PAGES
from weeklong.prediction.papers import PAPERS, write_papers
from weeklong.prediction.person import Result, process
from weeklong.prediction.predictor import NumpyPredictor
from weeklong.prediction.report import CohortSummary
from weeklong.prediction.study import Study
from weeklong.prediction.tables import study_tables, table_names
from weeklong.progress import console
from weeklong.shards.manifest import MANIFEST_NAME
from weeklong.shards.reader import ShardSet
from weeklong.tracking.buffered_run import BufferedRun
from weeklong.tracking.unsent import chosen_store
from weeklong.workspace import Workspace

FORMAT_VERSION = 1
SKIPS_SHOWN = 20


def choose_pool(
    workspace: Workspace, study: Study, on_ray: bool | None = None, workers: int | None = None
) -> Pool:
    """By default, use Ray only where there is a cluster or a GPU to hand out."""
    uses_torch = not isinstance(study.pipeline.model, NumpyPredictor)
    if on_ray is None:
        on_ray = ray_is_at_hand() or getattr(study.pipeline.model, "has_gpu", False)
    if not on_ray:
        return in_this_process if len(study.people) == 1 else ProcessPool(workers)
    from weeklong.compute.ray_pool import RayPool

    writes = {"the results (--out)": study.pipeline.out.location}
    if isinstance(study.data, IngestJob):
        reads = {"the recordings": study.data.cohort.sources[0].files[0]}
        return RayPool(workspace, reads, writes | {"the workspace's shards": study.data.out}, uses_torch)
    return RayPool(workspace, {"the shards": study.data.location / MANIFEST_NAME}, writes, uses_torch)


def predict(workspace: Workspace, study: Study, pool: Pool) -> CohortSummary:
    """Bring the time lines, tables and pages up to date. With `embed`, there are only the embeddings."""
    pipeline = study.pipeline
    out, embed, labels = pipeline.out.location, pipeline.options.embed, pipeline.model.outline.label_names
    names = [QUALITY_NAME] if embed else [QUALITY_NAME, PAGES, *table_names(study), *PAPERS]
    summary, started_ms = CohortSummary(labels, study.participants), int(time.time() * 1000)
    with pipeline.out.claim(embed, names, study.files) as claim:
        marker = {"format_version": FORMAT_VERSION, "model": study.model_uri} | asdict(pipeline.options)
        (out / PREDICTION_MARKER).write_json(marker)
        for warning in (*study.warnings, *pipeline.warnings):
            console.print(f"Warning: {warning}")
        for name in claim.own - PREDICTION_FOLDERS - {PREDICTION_MARKER}:
            (out / name).remove()  # a run that fails must not leave the tables of an earlier one
        out.remove_partials()
        tables = nullcontext(None) if embed else study_tables(study)
        pipeline.out.keep_only({person.stem for person in study.people})
        with tables as add_rows:

            def add(result: Result) -> None:
                summary.add(result, is_measured=not embed)
                if add_rows:
                    add_rows(result)
                if result.reason and summary.counts["skipped"] <= SKIPS_SHOWN:
                    console.print(f"Skipped {result.subject}: {result.reason}")

            data = _process_everyone(workspace, study, pool, add)
        known = data.study_files  # the workers have hashed the files by now
        claim.study = replace(known, source=study.files.source, paths=study.files.paths)
        if not embed:
            _report(workspace, study, data, summary, started_ms)
    return summary


def _process_everyone(
    workspace: Workspace, study: Study, pool: Pool, add: Callable[[Result], None]
) -> ShardSet:
    """Give each person's result to `add`, and return the shards of all."""
    pipeline, data = study.pipeline, study.data
    stems, receipts, failed = set(), [], []
    with only_writer(data.out) if isinstance(data, IngestJob) else nullcontext():
        if isinstance(data, IngestJob):
            data.begin()
        title = "Embedding" if pipeline.options.embed else "Predicting"
        results = map_people(partial(process, pipeline), study.people, pool, title, workspace.logs)
        for found, person in zip(results, study.people, strict=True):
            result = Result(person.subject, found.reason) if isinstance(found, Failure) else found
            result = replace(result, visit=person.visit)
            if isinstance(person.files, SubjectTask):
                receipts.append(
                    result.receipt or person.files.finished() or person.files.failed(result.reason)
                )
            if result.reason:
                failed.append(result)
            stems.add(result.stem)
            add(result)
        pipeline.out.keep_only(stems)
        if len(failed) == len(study.people):
            raise InputError(
                f"No recording could be used. The first, {failed[0].subject}: {failed[0].reason}"
            )
        if isinstance(data, IngestJob):
            for subject, reason in data.passed_over:
                add(Result(subject, reason, is_stray_file=True))
            data = data.finish(receipts)
        with suppress(FileNotFoundError):
            (pipeline.out.location / QUALITY_NAME).write_bytes((data.location / QUALITY_NAME).read_bytes())
    return data


def _report(
    workspace: Workspace, study: Study, data: ShardSet, summary: CohortSummary, started_ms: int
) -> None:
    """Write the first page and what a paper needs, and log the run. People's own pages stay out of MLflow."""
    pipeline, dataset = study.pipeline, data.manifest.dataset
    settings = {"model": study.model_uri, "diary": study.request.diary and str(study.request.files["diary"])}
    settings |= pipeline.rules.model_dump() | asdict(pipeline.options)
    write_papers(study, summary, dataset)
    page = summary.page(study, dataset, links=False).encode(errors="backslashreplace")

    name = f"prediction for {dataset} by {pipeline.model_name}, into {pipeline.out.location.name}"
    run = BufferedRun(workspace, name, "predict", settings, data=data, started_ms=started_ms)
    run.log_metrics(summary.counts)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "report.html").write_bytes(page)
        run.log_files(Path(folder))
    # Opening the workspace's own MLflow can take longer than the prediction did.
    if (chosen_store() and find_spec("mlflow")) or not isinstance(pipeline.model, NumpyPredictor):
        run.send_finished()
    else:
        run.leave()
