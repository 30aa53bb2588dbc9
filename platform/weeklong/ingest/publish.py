"""An ingest's report, beside its shards and in MLflow."""

from weeklong.reports.ingest import write_ingest_report
from weeklong.reports.page import publishing
from weeklong.shards.reader import ShardSet
from weeklong.tracking.record import Record
from weeklong.tracking.tracker import Tracker
from weeklong.workspace import Workspace


def publish_ingest(workspace: Workspace, data: ShardSet) -> None:
    manifest = data.manifest
    settings = manifest.settings | {"stored_rate_hz": manifest.rate_hz}
    record = Record(Tracker.unless_down(workspace))
    with (
        record.running(f"ingest of {manifest.dataset}", "ingest", settings, data=data),
        publishing(data.location, record) as folder,
    ):
        record.log_metrics(write_ingest_report(data, folder))
