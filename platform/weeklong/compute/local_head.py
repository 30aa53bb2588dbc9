"""A Ray head for one machine that takes jobs and stays on loopback. cluster/local.sh runs this module.

Its arguments are those of `ray start`.
"""

import os
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

from ray.scripts.scripts import start

from weeklong.compute.embedded import on_loopback
from weeklong.compute.ray_internals import api_server_within

_OPTIONS = (
    "--head",
    "--block",
    "--disable-usage-stats",
    "--include-dashboard=true",
    "--dashboard-host=127.0.0.1",
    "--dashboard-agent-listen-port=0",  # an embedded Ray may hold the default, and then no job would start
    '--resources={"TPU": 0}',  # Ray asks a metadata address about any TPU that it counts
)


def main(arguments: list[str]) -> None:
    token = os.environ.get("RAY_AUTH_TOKEN_PATH") or str(Path.home() / ".ray" / "auth_token")
    with tempfile.TemporaryDirectory(prefix="weeklong-head-") as home:
        # Jobs need the API server, which asks cloud metadata addresses where it runs unless its home has
        # this file. It alone gets such a home; jobs and workers keep the user's.
        (Path(home) / "ray_bootstrap_config.yaml").write_text("{}\n")
        with (
            on_loopback(),
            api_server_within(lambda: patch.dict(os.environ, HOME=home, RAY_AUTH_TOKEN_PATH=token)),
        ):
            start([*_OPTIONS, *arguments])


if __name__ == "__main__":
    main(sys.argv[1:])
