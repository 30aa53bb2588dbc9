"""What `evaluate --start-from` gains or loses, from classifiers that have not seen the people who are scored.

It takes them from the --work folder of `builtin_scores`, and trains those that are missing.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import torch

from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.metrics import Confusions
from weeklong.evaluation.predictions import predict
from weeklong.evaluation.splits import LabelBudget
from weeklong.inference.model import Model

from benchmarks.accuracy.builtin_folds import AXES, ingested, train, train_teacher

CPU = torch.device("cpu")


def macro_f1(experiment: Experiment, halves: tuple[int, ...]) -> float:
    """Score each of these halves of the people, after learning from the other half."""
    windows = experiment.load_windows()
    tests = [windows.present_subjects()[half::2] for half in halves]
    rows = pa.concat_tables(
        predict(experiment.fit(windows, test, CPU), windows.of_subjects(test), CPU, True) for test in tests
    )
    return 100 * Confusions.of(rows.append_column("seed", [[0] * len(rows)])).pooled()["macro_f1"]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"a folder with {', '.join(AXES)}")
    parser.add_argument("--work", type=Path, default=Path("build/builtin-scores"))
    options = parser.parse_args(arguments)
    torch.set_num_threads(1)
    files = {name: sorted((options.data / name).glob("*.parquet")) for name in AXES}
    everyone = [file for own in files.values() for file in own]
    studies = {"new-device": files["sens-thigh"]} | {
        f"fold-{k}": [file for own in files.values() for file in own[k::5]] for k in (0, 2)
    }
    for name, trained in [("new-device", train_teacher), *((name, train) for name in studies)]:
        unseen = studies[name]
        folder = options.work.absolute() / name
        model = Model.load(trained([file for file in everyone if file not in unseen], folder))
        data = ingested(unseen, folder / "unseen", **model.card.outline.ingest_options())
        start = Experiment(model.card.recipe, data, model=model)
        scores = {"start": macro_f1(start, (0, 1))}
        for labels in ("2", "10", "all"):
            scores[labels] = macro_f1(
                replace(start, budget=LabelBudget.parse(labels), fine_tunes=True), (0, 1)
            )
        print(
            name,
            model.card.recipe.name,
            *(f"{labels}: {score:.1f}" for labels, score in scores.items()),
            flush=True,
        )


if __name__ == "__main__":
    main()
