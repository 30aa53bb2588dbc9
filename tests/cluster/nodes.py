"""A private Ray cluster of several nodes on loopback, whose head has no CPUs.

It prints what a driver needs in its environment, then obeys lines of JSON: a number removes that node, and
an object adds one. It answers each with the node's number.
"""

import json
import os
import sys

from ray.cluster_utils import Cluster

from weeklong.compute.embedded import private_nodes

# A killed node refuses connections, and so is missed within seconds; a slow one has time to start and answer.
SETTINGS = {
    "health_check_initial_delay_ms": 15_000,
    "health_check_period_ms": 1000,
    "health_check_timeout_ms": 60_000,
    "health_check_failure_threshold": 4,
}


def main():
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    with private_nodes():
        cluster, nodes = Cluster(), []
        try:
            cluster.add_node(
                num_cpus=0, resources={"TPU": 0}, include_dashboard=False, _system_config=SETTINGS
            )
            settings = {name: value for name, value in os.environ.items() if name.startswith("RAY_")}
            print(json.dumps(settings | {"RAY_ADDRESS": cluster.address}), file=answers)
            for order in map(json.loads, sys.stdin):
                if isinstance(order, dict):
                    nodes.append(cluster.add_node(resources={"TPU": 0}, **order))
                else:
                    cluster.remove_node(nodes[order], allow_graceful=False)
                print(len(nodes) - 1, file=answers)
        finally:
            cluster.shutdown()


if __name__ == "__main__":
    main()
