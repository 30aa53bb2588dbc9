"""Refusing, before any work, places that only the driver can see. The other nodes are asked."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

import ray
from ray.exceptions import RayError

from weeklong.errors import InputError
from weeklong.shards.manifest import MANIFEST_NAME
from weeklong.shards.reader import ShardSet
from weeklong.storage import PARTIAL_SUFFIX, Location

ANSWER_S = 60
_MOVE_IT = "Use a file system that every node mounts at the same path, or an s3:// URI"
_GIVE_ACCESS = "Give every node the credentials and the route to this storage"


@dataclass(frozen=True)
class Place:
    what: str
    """As the user knows it, such as "the checkpoints (--checkpoints)"."""
    where: Location
    written: bool = False
    """A folder that is written to, rather than something that is already there."""
    mend: str = ""


def data_places(datasets: Sequence[ShardSet]) -> list[Place]:
    return [Place("the shards", data.location / MANIFEST_NAME) for data in datasets]


def require_shared(*places: Place) -> None:
    """Refuse, all in one message, the places that some node does not see as this process does."""
    faults = [
        f"\n  {place.what}, {place.where}: not seen by {nodes[0]}"
        f"{f' and {len(nodes) - 1} more' if len(nodes) > 1 else ''}. "
        f"{place.mend or (_MOVE_IT if place.where.is_local else _GIVE_ACCESS)}."
        for place, nodes in blind_nodes(places).items()
    ]
    if faults:
        raise InputError(f"Every node of the cluster must see what this job uses:{''.join(faults)}")


def blind_nodes(places: Sequence[Place]) -> Mapping[Place, list[str]]:
    """Return, for each place that is not shared, the nodes that could be given work and do not see it."""
    own = ray.get_runtime_context().get_node_id()
    others = [n for n in ray.nodes() if n["Alive"] and n["NodeID"] != own and n["Resources"].get("CPU")]
    blind: dict[Place, list[str]] = {}
    if not others or not places:
        return blind
    with ExitStack() as stack:
        files = [stack.enter_context(_marker(p)) if p.written else p.where for p in places]
        look = ray.remote(num_cpus=0, max_retries=0)(_look)
        asked = {look.options(label_selector=on_node(node["NodeID"])).remote(files): node for node in others}
        answered, silent = ray.wait(list(asked), num_returns=len(asked), timeout=ANSWER_S)
        for answer in silent:  # a node that is dying says nothing about the paths
            ray.cancel(answer)
        for answer in answered:
            with suppress(RayError):
                for place, seen in zip(places, ray.get(answer), strict=True):
                    if not seen:
                        blind.setdefault(place, []).append(asked[answer]["NodeManagerHostname"])
    return blind


def require_writable(place: Place) -> None:
    with _marker(place):
        pass


def on_node(node_id: str) -> dict[str, str]:
    """Return the label selector of one node."""
    return {"ray.io/node-id": node_id}


@contextmanager
def _marker(place: Place) -> Iterator[Location]:
    """A new file tells a shared folder from folders that merely have the same path on each node."""
    marker = place.where / f".probe.{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}"
    try:
        marker.write_bytes(b"")
    except OSError as error:
        raise InputError(f"Cannot write {place.what} to {place.where}: {error}") from error
    try:
        yield marker
    finally:
        marker.remove()


def _look(files: Sequence[Location]) -> list[bool]:
    def sees(file: Location) -> bool:
        try:
            return file.exists()
        except (OSError, InputError):
            return False

    return [sees(file) for file in files]
