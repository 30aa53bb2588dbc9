"""Handles on the processes of a cluster test: the nodes, and the commands that run on them."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

PATIENCE_S = 600
# A shell starts its background jobs, and so perhaps this suite, with Ctrl-C ignored.
COMMAND = """
import signal
from weeklong import progress
from weeklong.cli.main import main
progress.LINE_INTERVAL_S = 0
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


def family(process):
    with suppress(psutil.NoSuchProcess):
        return [process, *process.children(recursive=True)]
    return []


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def wait_until(condition, explain=lambda: ""):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s, explain()
        time.sleep(0.1)


class Driver:
    def __init__(self, arguments, log, **options):
        self._log = log
        with log.open("w") as stream:
            command = [sys.executable, *map(str, arguments)]
            self.process = psutil.Popen(command, stdout=stream, stderr=subprocess.STDOUT, **options)

    @property
    def output(self):
        return self._log.read_text()

    def until(self, condition):
        """Wait for `condition`, which must come about while the command runs."""
        wait_until(lambda: condition() or self.process.poll() is not None, lambda: self.output)
        assert self.process.poll() is None, self.output

    def says(self, text):
        self.until(lambda: text in self.output)

    def ends_with(self, status):
        with suppress(psutil.TimeoutExpired):
            self.process.wait(PATIENCE_S)
        assert self.process.returncode == status and "Traceback" not in self.output, self.output
        return self.output


class Cluster:
    def __init__(self, folder, env):
        self._folder, self._drivers, self._orphans = folder, [], []
        self._ray_folder = Path(env["RAY_TMPDIR"])
        with (folder / "nodes.log").open("w") as log:
            self.host = psutil.Popen(
                [sys.executable, Path(__file__).with_name("nodes.py")],
                **{"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log},
                **{"env": env, "cwd": folder, "text": True},
            )
        self.env = env | self._answer()

    def add_node(self, cpus, gpus=0):
        return self._order({"num_cpus": cpus, "num_gpus": gpus})

    def remove_node(self, number):
        self._orphans += family(self.host)
        self._order(number)

    def trainers(self):
        """The live processes of Ray Train's workers."""
        found = []
        for process in family(self.host):
            with suppress(psutil.NoSuchProcess):
                if "ray::RayTrainWorker" in " ".join(process.cmdline()):
                    found.append(process)
        return found

    def python(self, code, *arguments, cwd=None, **env):
        log = self._folder / f"driver-{len(self._drivers)}.log"
        self._drivers.append(Driver(["-c", code, *arguments], log, env=self.env | env, cwd=cwd))
        return self._drivers[-1]

    def weeklong(self, *arguments, **env):
        return self.python(COMMAND, *arguments, **env)

    def close(self):
        kill([*(driver.process for driver in self._drivers), *family(self.host), *self._orphans])
        self.host.communicate()

    def _order(self, order):
        print(json.dumps(order), file=self.host.stdin, flush=True)
        return self._answer()

    def _answer(self):
        line = self.host.stdout.readline()
        logs = [self._folder / "nodes.log", *self._ray_folder.glob("ray/session_latest/logs/raylet*.err")]
        assert line, "".join(log.read_text()[:3000] for log in logs)
        return json.loads(line)
