"""An evaluation as the user asks for it: scored, written out, tracked and perhaps registered."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from weeklong.compute.session import ray_session, user_errors
from weeklong.compute.shared_paths import Place, blind_nodes, data_places, require_shared
from weeklong.errors import InputError, WeeklongError
from weeklong.evaluation.agreement import methods_sentence, minutes_agreement
from weeklong.evaluation.description import describe
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.folds import FoldRunner
from weeklong.evaluation.metrics import HEADLINE, Confusions, summarise
from weeklong.evaluation.people import require_known_labels, require_one_kind_of_label
from weeklong.evaluation.report import write_evaluation_report
from weeklong.evaluation.splits import Fold, Protocol
from weeklong.evaluation.tracking import history_of, log_fold, run_name
from weeklong.evaluation.tsne import Points
from weeklong.inference.model import Model
from weeklong.outputs import Written, claim_folder, own_json, sampled
from weeklong.pretraining.inputs import PretrainInputs
from weeklong.pretraining.run import pretrain_unregistered
from weeklong.progress import console, progress_bar
from weeklong.reports.page import FIGURES, publishing
from weeklong.storage import Location
from weeklong.tracking.buffered_run import BufferedRun
from weeklong.tracking.model_cards import History
from weeklong.tracking.models import register_model
from weeklong.tracking.places import store_places
from weeklong.tracking.registry import check_model_name, link_evaluated_model
from weeklong.tracking.tracker import Tracker
from weeklong.workspace import Workspace

FORMAT_VERSION = 1
NAMES = ("metrics.json", "predictions.parquet", "report.html", "folds")


def evaluate(
    workspace: Workspace,
    experiment: Experiment,
    protocol: Protocol,
    out: Location,
    *,
    seeds: int = 1,
    register: str | None = None,
) -> dict[str, Any]:
    """Write `metrics.json`, `predictions.parquet` and `report.html` to `out`, and give the metrics.

    The folds run once for each of `seeds` seeds, counted up from the experiment's own.
    """
    if register is not None:
        check_model_name(register)
        if not experiment.trains:
            raise InputError(
                f"{experiment.model_uri} is a finished classifier, so there is nothing to --register."
            )
    for data in (experiment.data, *experiment.labelled):
        require_one_kind_of_label(data)
    if experiment.model and not experiment.trains:
        require_known_labels(experiment.data, experiment.model.card.label_names or [])
    with ray_session(workspace):
        tracker = Tracker.unless_down(workspace)
        experiment = _on_shared_paths(experiment, out, tracker)
        names = [*NAMES, FIGURES, *(["bundle"] if register else [])]
        with claim_folder(out, "evaluate", names, _unrecorded, experiment.data.study_files):
            return _evaluate(workspace, experiment, protocol, out, seeds, register)


def _unrecorded(out: Location) -> Written | None:
    if metrics := own_json(out / "metrics.json", "folds", "protocol"):
        subjects = sampled([subject for fold in metrics["folds"] for subject in fold["test"]])
        return Written(files=dict.fromkeys([*NAMES, "bundle"]), subjects=dict.fromkeys(subjects))
    if any(re.fullmatch(r"\w{16}-\w{8}\.parquet", name) for name in (out / "folds").names()):
        return Written(files={"folds": None})  # it was interrupted
    return None


def _on_shared_paths(experiment: Experiment, out: Location, tracker: Tracker | None) -> Experiment:
    """Refuse what some node cannot see, but for the cache of encoders: the folds can do without it."""
    require_shared(
        *data_places(experiment.datasets),
        Place("the results (--out)", out, written=True),
        *store_places(tracker),
    )
    if experiment.cache and blind_nodes([Place("the folds' encoders", experiment.cache, written=True)]):
        return replace(experiment, cache=None)
    return experiment


def _evaluate(
    workspace: Workspace,
    experiment: Experiment,
    protocol: Protocol,
    out: Location,
    seeds: int,
    register: str | None,
) -> dict[str, Any]:
    windows = experiment.load_windows()
    people = experiment.people.grouped(windows.present_subjects())
    folds = protocol.split(people, experiment.uses_own_labels)
    unused_seeds = []
    if seeds > 1 and not experiment.trains:
        seeds, unused_seeds = (
            1,
            ["The classifier is finished, so a seed changes nothing, and --seeds is not used."],
        )
    repeats = [replace(experiment, seed=experiment.seed + offset) for offset in range(seeds)]
    described: dict[str, Any] = describe(experiment, protocol, windows, folds, workspace.secret)
    described["warnings"] += unused_seeds
    described["seeds"] = [repeat.seed for repeat in repeats]
    for warning in described["warnings"]:
        console.print(f"Warning: {warning}")

    repeats = [_pretrained_once(workspace, repeat) for repeat in repeats]
    runner = FoldRunner(repeats, windows, folds, out / "folds", refit=register is not None)
    if runner.kept:
        console.print(f"Keeping {runner.kept} finished folds from {out}.")
    data = experiment.data
    name = run_name(experiment, protocol, seeds)
    settings = described["recipe"] | {key: described[key] for key in ("protocol", "labels", "seeds", "model")}
    tags = {
        "recipe": experiment.recipe.name,
        "simulated": str(described["data"]["simulated"]).lower(),
        "test_subjects_seen": str(len(described["test_subjects_seen"])),
    }
    with BufferedRun(workspace, name, "evaluate", settings, tags, data) as record:
        tables: dict[tuple[int, int], pa.Table] = {}
        fold_scores = {}
        with (
            user_errors(),
            progress_bar(
                f"Folds of {experiment.recipe.name} on {data.manifest.dataset}", len(folds) * seeds
            ) as bar,
        ):
            runner.show = lambda running: bar.update(len(tables), running)
            for seed, fold, table in runner:
                scores = Confusions.of(table).pooled()
                tables[seed, fold.number] = _with_person(table, people)
                fold_scores[seed, fold.number] = {
                    "fold": fold.number,
                    "seed": seed,
                    "test": list(fold.test),
                } | scores
                if fault := (table.schema.metadata or {}).get(b"drift"):
                    warning = (
                        f"The student of fold {fold.number}, seed {seed}, has drifted from its teacher, "
                        f"and `weeklong pretrain` would not register it: {fault.decode()}."
                    )
                    console.print(f"Warning: {warning}")
                    described["warnings"].append(warning)
                record.call(
                    partial(log_fold, seed, fold, scores, json.loads(table.schema.metadata[b"times_ms"]))
                )
                bar.update(len(tables))
        predictions = pa.concat_tables([tables[key] for key in sorted(tables)])
        if seeds > 1 and all(
            table["predicted"].equals(tables[experiment.seed, fold]["predicted"])
            for (_, fold), table in tables.items()
        ):
            described["warnings"].append("Every seed gave the same answers, so --seeds adds nothing here.")
            console.print(f"Warning: {described['warnings'][-1]}")
        metrics = {"format_version": FORMAT_VERSION} | summarise(predictions) | described
        window = experiment.recipe.window
        row_s = (1 if window.scoring == "sample" else window.hop_samples) / data.manifest.rate_hz
        metrics["minutes"] = minutes_agreement(Confusions.of(predictions), row_s)
        metrics |= {
            "methods_sentence": methods_sentence(metrics),
            "run_id": record.id,
            "registered": None,
            "folds": [fold_scores[key] for key in sorted(fold_scores)],
        }
        maps = {
            fold: json.loads(tables[experiment.seed, fold.number].schema.metadata[b"tsne"]) for fold in folds
        }
        _write_results(metrics, predictions, {fold: own for fold, own in maps.items() if own}, out, record)
        record.rename(f"F1 {100 * metrics['macro_f1']:.1f}: {name}")
        if uri := experiment.model_uri or experiment.teacher_uri:
            own_scores = None if experiment.trains else {key: metrics[key] for key in HEADLINE}
            record.call(partial(link_evaluated_model, uri=uri, scores=own_scores))
        if register is not None and runner.refitted:
            metrics["registered"] = _register(
                record, runner.refitted, register, out, history_of(experiment, metrics)
            )
            (out / "metrics.json").write_json(metrics)
    return metrics


def _with_person(predictions: pa.Table, people: Sequence[tuple[str, ...]]) -> pa.Table:
    """Add the column `person`, which has the first of the subjects who are one person."""
    first = {subject: person[0] for person in people for subject in person}
    places = pc.index_in(predictions["subject"], pa.array(list(first)))
    return predictions.append_column("person", pa.array(list(first.values())).take(places))


def _register(record: BufferedRun, model: Model, name: str, out: Location, history: History) -> str:
    if uri := record.call(lambda tracker, run: register_model(tracker, run, model, name, history)):
        return uri
    model.save(out / "bundle")
    raise WeeklongError(
        f"MLflow is down, so the classifier is not registered. The results are in {out}, and the classifier in "
        f"{out / 'bundle'}. When MLflow works again, run the same command to register it."
    )


def _pretrained_once(workspace: Workspace, experiment: Experiment) -> Experiment:
    """Where every fold would pretrain on the same other people, do it once, on all of Ray Train's workers."""
    if (
        experiment.model
        or not experiment.recipe.pretrain
        or not experiment.unlabelled
        or experiment.recipe.is_student
    ):
        return experiment
    if any(
        experiment.people.same_as(experiment.data.subjects, 1 + at)
        for at in range(len(experiment.unlabelled))
    ):
        return experiment
    return replace(
        experiment,
        model=pretrain_unregistered(
            workspace, PretrainInputs(experiment.recipe, experiment.unlabelled, experiment.seed)
        ),
    )


def _write_results(
    metrics: dict[str, Any],
    predictions: pa.Table,
    maps: dict[Fold, Points],
    out: Location,
    record: BufferedRun,
) -> None:
    with (out / "predictions.parquet").create() as stream:
        pq.write_table(predictions.replace_schema_metadata(), stream)
    (out / "metrics.json").write_json(metrics)
    with publishing(out, record) as folder:
        write_evaluation_report(metrics, maps, folder)
        (folder / "metrics.json").write_text(json.dumps(metrics, indent=1))
    scores = (
        {score: metrics[score] for score in (*HEADLINE, "mean_average_precision")}
        | {"subject_mean_macro_f1": metrics["subject_mean"]["macro_f1"]}
        | {f"f1/{label}": scores["f1"] for label, scores in metrics["classes"].items()}
    )
    record.log_metrics(scores)


def read_evaluation(folder: Location) -> tuple[dict[str, Any], pa.Table]:
    """The metrics and predictions that `evaluate` wrote."""
    for name in ("metrics.json", "predictions.parquet"):
        if not (folder / name).exists():
            raise InputError(
                f"{folder} has no {name}. Give the --out folder of a finished `weeklong evaluate`."
            )
    try:
        predictions = pq.read_table((folder / "predictions.parquet").open())
    except pa.ArrowInvalid as error:
        raise InputError(f"{folder / 'predictions.parquet'} is damaged ({error}). Evaluate again.") from error
    return (folder / "metrics.json").read_versioned(FORMAT_VERSION), predictions
