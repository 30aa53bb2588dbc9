"""Run the tutorials' commands, and put their real output and pictures into the pages. The pictures need Chromium."""

import argparse
import os
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
STEP = re.compile(r"```sh\n(?P<commands>[^`]*)```(?P<output>\n\n```text\n.*?```)?", re.DOTALL)
"""Commands that are only shown, and not run, stand in a block of the language `console`."""
PICTURES = {
    "first-study": {"days/report.html": ("report", 1000), "days/people/sim001.html": ("week", 1150)},
    "train-on-your-cohort": {
        "comparison/report.html": ("comparison", 800),
        "sweep/report.html": ("sweep", 1000),
    },
}
"""For each tutorial, the pages that it shows, each with the picture's name and height."""
PROGRESS = re.compile(r"^.*: \d+/\d+(,.*)?\n", re.MULTILINE)


def commands_of(tutorial: str) -> list[str]:
    return [step["commands"] for step in STEP.finditer((DOCS / f"{tutorial}.md").read_text(encoding="utf-8"))]


def run(tutorial: str, folder: Path) -> None:
    environment = os.environ | {
        "WEEKLONG_HOME": str(folder / "home"),
        "COLUMNS": "110",
        "PYTHONUNBUFFERED": "1",
    }

    def with_output(step: re.Match) -> str:
        done = subprocess.run(
            ["bash", "-ec", f"exec 2>&1\n{step['commands']}"],
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            text=True,
        )
        if done.returncode:
            raise SystemExit(f"{step['commands']}{done.stdout}")
        lines = PROGRESS.sub("", done.stdout).replace(f"{folder}/", "").splitlines()
        output = "".join(f"{line.rstrip()}\n" for line in lines)
        return f"```sh\n{step['commands']}```" + (f"\n\n```text\n{output}```" if step["output"] else "")

    page = DOCS / f"{tutorial}.md"
    page.write_text(STEP.sub(with_output, page.read_text(encoding="utf-8")), encoding="utf-8")
    for source, (name, height) in PICTURES[tutorial].items():
        take_picture((folder / source).as_uri(), name, height, folder)
    if "weeklong ui" in page.read_text(encoding="utf-8"):
        command = ["weeklong", "ui", "--port", "0"]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout is not None
                take_picture(server.stdout.readline().split()[1], "mlflow", 600, folder, width=1500)
            finally:
                server.send_signal(signal.SIGINT)


def take_picture(address: str, name: str, height: int, folder: Path, width: int = 1000) -> None:
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--virtual-time-budget=20000"]
    flags += [
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        f"--user-data-dir={folder / 'browser'}",
    ]
    flags += [f"--window-size={width},{height}", f"--screenshot={DOCS / 'pictures' / name}.png"]
    subprocess.run(
        [shutil.which("chromium") or "google-chrome", *flags, address], check=True, capture_output=True
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(PICTURES))
    for tutorial in parser.parse_args().names:
        with tempfile.TemporaryDirectory() as scratch:
            run(tutorial, Path(scratch))
