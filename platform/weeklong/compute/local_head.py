"""A Ray head for one machine that takes jobs and stays on loopback. cluster/local.sh runs this module.

Its arguments are those of `ray start`.
"""

import os
import sys

from ray.scripts.scripts import start

from weeklong.compute.embedded import asking_no_metadata_address, on_loopback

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
    os.environ.setdefault("RAY_JOB_STOP_WAIT_TIME_S", "30")  # Ray's 3 s may not do for a large checkpoint
    with asking_no_metadata_address(), on_loopback():
        start([*_OPTIONS, *arguments])


if __name__ == "__main__":
    main(sys.argv[1:])
