"""What a paper needs beside its tables: the methods, the account of who was left out, figures and the settings."""

import re

from weeklong.inference.builtin import VALIDATION
from weeklong.ingest.run import IngestJob
from weeklong.measures import analysis, edits
from weeklong.measures.sums.bouts import BREAK_S
from weeklong.prediction import flow, request
from weeklong.prediction.report import CohortSummary
from weeklong.prediction.study import Study
from weeklong.remarks import listed
from weeklong.reports.csv_output import write_csv
from weeklong.reports.page import render

PAPERS = ("report.html", "methods.md", flow.NAME, "flow.svg", "profile.svg", request.NAME)


def write_papers(study: Study, summary: CohortSummary, dataset: str) -> None:
    pipeline, out = study.pipeline, study.pipeline.out.location
    if study.participants:
        people = {person for person, _ in study.participants.rows if person}
        summary.flow.count_participants(len(people), len(study.participants.unrecorded))
    if isinstance(study.data, IngestJob):
        summary.flow.count_files(study.data.cohort, summary.failed)
    write_csv(out / flow.NAME, summary.flow.rows(), list(flow.COLUMNS))
    texts = {
        "report.html": summary.page(study, dataset),
        "methods.md": _methods(study, summary),
        "flow.svg": summary.figure("flow"),
        request.NAME: study.request.as_settings(study.model_uri, out, pipeline.options.smooth),
    }
    if summary.description.profile_min is not None:
        texts["profile.svg"] = summary.figure("profile")
    for name, text in texts.items():
        (out / name).write_bytes(text.encode(errors="backslashreplace"))


def _methods(study: Study, summary: CohortSummary) -> str:
    pipeline, outline = study.pipeline, study.pipeline.model.outline
    devices = [
        f"{listed(formats) or 'stored'} files{f' at {rate_hz:g} Hz' if rate_hz else ''} (n = {count:,})"
        for (formats, rate_hz), count in summary.devices.most_common()
    ]
    text = render(
        "prediction/methods.md",
        cohort=summary,
        rules=pipeline.rules,
        request=study.request,
        devices=listed(devices),
        sensors=_as_text(
            listed([f"the {names} (n = {count:,})" for names, count in summary.sensors.most_common()])
        ),
        model=_as_text(pipeline.model_name),
        classes=_as_text(listed([label.replace("_", " ") for label in outline.label_names])),
        rate_hz=outline.input.rate_hz,
        preparation=outline.ingest_options(study.request.reorient, study.request.calibrate),
        validation=VALIDATION.get(study.model_uri),
        is_smoothed=pipeline.options.smooth,
        warnings=list(map(_as_text, pipeline.warnings)),
        stages={stage.unit: stage for stage in summary.flow.stages},
        edited=summary.remarks.topics["correction"][edits.TOPIC],
        limit_min=analysis.LIMIT_MIN,
        replacement_min=analysis.REPLACEMENT_MIN,
        break_s=BREAK_S,
    )
    return re.sub(r"(?<=[^\n])\n(?=[^\n-])", " ", text) + "\n"


def _as_text(text: str) -> str:
    """Keep Markdown from reading a user's words as its own marks."""
    return re.sub(r"([\\`*_\[\]<>#|&])", r"\\\1", " ".join(text.split()))
