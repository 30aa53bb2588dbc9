"""The time to measure one simulated week again and write its page, and to open the first page of 35,000 people."""

import os
import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import median

from races.race import timed
from simulated_files import copy_cohort, simulate_day
from weeklong import load_model, read_recording
from weeklong.measures.rules import Rules
from weeklong.prediction.cohort import CohortTables
from weeklong.prediction.measuring import Measuring, Person
from weeklong.prediction.report import write_prediction_report
from weeklong.prediction.subject import Summary
from weeklong.storage import Location

PEOPLE = 35_000
QUIET = [
    "--headless",
    "--disable-gpu",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, model = Path(name), load_model()
        simulate_day(folder / "day")
        (folder / "subjects").mkdir()
        model.predict(read_recording(copy_cohort(folder / "day", 7, 1, folder))).to_parquet(
            folder / "subjects/s0.parquet"
        )
        tables = CohortTables(model.labels, 20)
        measuring = Measuring(Location.of(folder), tables, Rules(), [])
        person = Person(Summary(subject="s0", key="", sensors=["back", "thigh"]), "s0")
        runs = [timed(lambda: next(measuring.of_all([person], 1))) for _ in range(5)]
        print(f"A week: {median(run.seconds for run in runs):.2f} s")
        described = {
            "data": "d",
            "warnings": [],
            "model": "m",
            "smooth": True,
            "timezone": None,
            "diary": None,
        }
        people = (replace(runs[0].answer, stem=str(number)) for number in range(PEOPLE))
        write_prediction_report(people, tables, described | Rules().model_dump(), folder)
        browser = [
            shutil.which("chromium") or "google-chrome",
            *QUIET,
            *["--no-sandbox"] * (os.geteuid() == 0),
        ]
        for page in (folder / "people/s0.html", folder / "report.html"):
            command = [
                *browser,
                f"--user-data-dir={folder}/profile",
                f"--screenshot={folder}/page.png",
                page.as_uri(),
            ]
            seconds = timed(
                lambda command=command: subprocess.run(command, check=True, capture_output=True)
            ).seconds
            print(
                f"{page.name}: {page.stat().st_size / 1e6:.1f} MB, drawn in {seconds:.1f} s with the browser's start"
            )


if __name__ == "__main__":
    main()
