"""The parts of an MLflow store that are plain files, which on a cluster every node must see."""

from pathlib import Path

from sqlalchemy import make_url

from weeklong.compute.shared_paths import Place
from weeklong.storage import Location
from weeklong.tracking import store
from weeklong.tracking.tracker import Tracker

_MEND = "Set MLFLOW_TRACKING_URI to an MLflow server that stores the runs' files itself (--serve-artifacts)"


def store_places(tracker: Tracker | None) -> list[Place]:
    """List the places. There are none for a server that keeps its own files, or for a store that is down."""
    if tracker is None:
        return []
    databases = {
        uri for uri in (tracker.uri, store.registry_uri(tracker.workspace)) if uri.startswith("sqlite:")
    }
    places = [
        Place("MLflow's database", Location.of(Path(make_url(uri).database or "").parent), True, _MEND)
        for uri in sorted(databases)
    ]
    if tracker.files_uri.startswith(("file://", "/")):
        places.append(Place("MLflow's files", Location.of(tracker.files_uri), written=True, mend=_MEND))
    return places
