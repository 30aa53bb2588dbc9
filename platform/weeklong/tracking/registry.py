"""Model bundles in MLflow's registry. MLflow is imported late: a bundle in a folder does not need it."""

import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from weeklong.errors import InputError
from weeklong.inference.builtin import ALIAS
from weeklong.settings import suggest
from weeklong.uris import without_secrets
from weeklong.workspace import Workspace

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities.model_registry import ModelVersion

    from weeklong.tracking.run import Run
    from weeklong.tracking.tracker import Tracker

BUNDLE_FILE = "bundle.json"
_BUNDLE_IN_MODEL = "data/bundle"
_NAME = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}"
_REFERENCE = re.compile(
    rf"(?:models:/)?(?P<name>{_NAME})(?:/(?P<version>[0-9]{{1,9}})|[/@]latest|@(?P<alias>[\w-]{{1,255}}))?"
)
_REQUIREMENTS = ("torch", "numpy", "safetensors")
"""Not weeklong itself: we publish no package of that name, so MLflow would install whoever's has it."""


def check_model_name(name: str) -> None:
    """Refuse a name that could not stand in a model URI or as a folder's name."""
    if name == ALIAS:
        raise InputError(f"'{ALIAS}' always means the newest built-in model. Choose another name.")
    if not re.fullmatch(_NAME, name):
        raise InputError(
            f"{without_secrets(name)[:120]!r} cannot name a model. Use up to 100 of the letters A to Z, "
            "digits, '.', '_' and '-', starting with a letter or digit."
        )


def register(
    tracker: "Tracker",
    run: "Run",
    bundle_folder: Path,
    name: str,
    *,
    input_example: np.ndarray,
    output_example: np.ndarray,
    tags: Mapping[str, Any],
    description: str,
    any_length: bool = False,
    scores: Mapping[str, float] | None = None,
) -> str:
    """Store a bundle that `run` made as the next version of `name`, and return `models:/name/version`.

    Its files are those of a logged model, and not the run's, so they outlast the run.

    The examples, with the batch as their first axis, give the model's signature and are not stored.
    With `any_length`, their last axis is free too.
    """
    from mlflow.entities import LoggedModelOutput
    from mlflow.exceptions import MlflowException

    from weeklong.tracking.run import safe_values
    from weeklong.tracking.store import file_errors, store_errors

    check_model_name(name)
    client = tracker.client
    with store_errors(tracker.uri), tempfile.TemporaryDirectory() as scratch:
        bundle = shutil.copytree(bundle_folder, Path(scratch) / "bundle")
        logged = client.create_logged_model(
            tracker.experiment_id, name.replace(".", "_"), run.id, params=safe_values(tags)
        )
        _save_model(Path(scratch) / "model", bundle, run.id, input_example, output_example, any_length)
        with file_errors(tracker.uri):
            client.log_model_artifacts(logged.model_id, str(Path(scratch) / "model"))
        client.finalize_logged_model(logged.model_id, "READY")
        client.log_outputs(run.id, [LoggedModelOutput(logged.model_id, step=0)])
        run.log_metrics(scores or {}, model_id=logged.model_id)
        try:
            client.create_registered_model(name, description="Each version has its own card.")
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise
        created = client.create_model_version(
            name,
            logged.artifact_location,
            run.id,
            safe_values(tags),
            description=description,
            model_id=logged.model_id,
        )
        # MLflow's page of models finds a version by this tag, which its own `register_model` sets.
        versions = json.dumps([{"name": name, "version": created.version}])
        client.set_logged_model_tags(logged.model_id, {"mlflow.modelVersions": versions})
    uri = f"models:/{name}/{created.version}"
    run.set_tags({"weeklong.registered": uri})
    return uri


def link_evaluated_model(
    tracker: "Tracker", run: "Run", uri: str, scores: Mapping[str, float] | None
) -> None:
    """Show a registered model beside the run that used it, and `scores` beside the model, if they are its own."""
    from mlflow.entities import LoggedModelInput

    from weeklong.tracking.store import store_errors

    if not uri.startswith("models:/"):
        return
    source = _resolve(tracker.workspace, uri)[1].source or ""
    if logged := re.search(r"/(m-[0-9a-f]{32})/artifacts$", source):
        with store_errors(tracker.uri):
            tracker.client.log_inputs(run.id, models=[LoggedModelInput(logged[1])])
        run.log_metrics(scores or {}, model_id=logged[1])


def version_from_run(tracker: "Tracker", name: str, run_id: str) -> str | None:
    """Return the URI of the newest version of `name` that this run made, if the registry still has one.

    A number alone would not tell: MLflow gives it out again once the name has been deleted.
    """
    from weeklong.tracking.store import store_errors

    check_model_name(name)
    with store_errors(tracker.uri):
        versions = tracker.client.search_model_versions(f"name = '{name}'", order_by=["version_number DESC"])
    return next((f"models:/{name}/{found.version}" for found in versions if found.run_id == run_id), None)


def _save_model(
    target: Path, bundle: Path, run_id: str, inputs: np.ndarray, outputs: np.ndarray, any_length: bool
) -> None:
    import mlflow.pyfunc
    from mlflow.models import Model, ModelSignature
    from mlflow.types import Schema, TensorSpec

    def schema(example: np.ndarray) -> Schema:
        return Schema(
            [TensorSpec(example.dtype, (-1, *example.shape[1:-1], -1 if any_length else example.shape[-1]))]
        )

    signature = ModelSignature(schema(inputs.astype(np.float32)), schema(outputs))
    mlflow.pyfunc.save_model(
        str(target),
        loader_module="weeklong.inference.mlflow_loader",
        data_path=str(bundle),
        mlflow_model=Model(artifact_path=target.name, run_id=run_id, signature=signature),
        # A local version such as +cpu is on no package index.
        pip_requirements=[f"{package}=={version(package).partition('+')[0]}" for package in _REQUIREMENTS],
    )


def pin_version(workspace: Workspace, uri: str) -> str:
    """Return what `uri` means now, in a form that keeps meaning it: `models:/name/version`, or an absolute path."""
    if local := _local_bundle(uri):
        return str(local)
    _, found = _resolve(workspace, uri)
    return f"models:/{found.name}/{found.version}"


def fetch_bundle(workspace: Workspace, uri: str) -> Path:
    """Return a local folder with the model's bundle. Files are copied; nothing in them is run.

    `uri` is `models:/NAME/3`, `models:/NAME@ALIAS`, `models:/NAME/latest`, a bare name, or a folder.
    """
    if local := _local_bundle(uri):
        return local
    from mlflow.artifacts import download_artifacts

    from weeklong.tracking import store

    client, found = _resolve(workspace, uri)
    identity = f"{found.source} {found.creation_timestamp}"  # a name and number may be deleted and reused
    cached = workspace.mlflow / "models" / hashlib.sha256(identity.encode()).hexdigest()[:24]
    if (cached / BUNDLE_FILE).is_file():
        return cached
    cached.parent.mkdir(parents=True, exist_ok=True)
    with store.file_errors(client.tracking_uri), tempfile.TemporaryDirectory(dir=cached.parent) as scratch:
        model = download_artifacts(
            client.get_model_version_download_uri(found.name, found.version),
            dst_path=scratch,
            tracking_uri=client.tracking_uri,
            registry_uri=store.registry_uri(workspace),
        )
        bundle = Path(model) / _BUNDLE_IN_MODEL
        if not (bundle / BUNDLE_FILE).is_file():
            raise InputError(f"{uri} has no {BUNDLE_FILE}: it is not a weeklong model. Choose another.")
        try:
            bundle.rename(cached)
        except OSError:
            if not (cached / BUNDLE_FILE).is_file():  # otherwise another process was first
                raise
    return cached


def _local_bundle(uri: str) -> Path | None:
    """Return the bundle in the folder `uri`; None if `uri` names a registered model."""
    if uri and not uri.startswith("models:"):
        folder = Path(uri).expanduser().absolute()
        for candidate in (folder, folder / _BUNDLE_IN_MODEL):
            if os.path.isfile(candidate / BUNDLE_FILE):  # noqa: PTH113 (Path raises on a very long name)
                return candidate
    if not _REFERENCE.fullmatch(uri):
        raise InputError(
            f"{without_secrets(uri)[:200]!r} is not a model. Give a registered name, models:/NAME/VERSION, "
            f"models:/NAME@ALIAS, or a folder that holds {BUNDLE_FILE}."
        )
    return None


def _resolve(workspace: Workspace, uri: str) -> tuple["MlflowClient", "ModelVersion"]:
    from weeklong.tracking import store

    reference = _REFERENCE.fullmatch(uri)
    assert reference, "_local_bundle refuses anything else"
    name, number, alias = reference.group("name", "version", "alias")
    client = store.connect(workspace)
    with store.store_errors(client.tracking_uri):
        models = client.search_registered_models(f"name = '{name}'")  # _NAME admits no quote
        if not models:
            known = [model.name for model in client.search_registered_models(max_results=1000)]
            advice = suggest(name, known) if known else "None is registered yet: run `weeklong pretrain`."
            raise InputError(f"No model '{name}' in {client.tracking_uri}. {advice}")
        if alias:
            aliases = client.get_registered_model(name).aliases
            if alias not in aliases:
                advice = suggest(alias, aliases) if aliases else f"It has none; use models:/{name}/latest."
                raise InputError(f"Model '{name}' has no alias '{alias}'. {advice}")
            number = aliases[alias]
        versions = client.search_model_versions(f"name = '{name}'", order_by=["version_number DESC"])
        for found in versions:
            if number is None or int(found.version) == int(number):
                return client, found
    advice = f"The latest is {versions[0].version}." if versions else "All its versions were deleted."
    raise InputError(f"Model '{name}' has no version {number or 'left'}. {advice}")


def curves_of(workspace: Workspace, uri: str) -> list[tuple[int, str, float]]:
    """Return the step, name and value of each point that the run which made this version logged."""
    from weeklong.tracking.store import store_errors

    client, found = _resolve(workspace, uri)
    with store_errors(client.tracking_uri):
        run_id = found.run_id or ""
        return [
            (point.step, name, point.value)
            for name in client.get_run(run_id).data.metrics
            for point in client.get_metric_history(run_id, name)
        ]
