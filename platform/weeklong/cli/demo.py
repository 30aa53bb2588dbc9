"""`weeklong demo`"""

import shlex
import shutil
import sys
from typing import Annotated

import typer

from weeklong.cli.options import Home, Overrides, Seed

DEMO_SETTINGS = {"pretrain.train.steps": 300, "classifier.train.steps": 800}
TEST_SUBJECTS = 2


def demo(
    hours: Annotated[
        float, typer.Option(min=0.1, max=168, help="The length of the recording to classify.")
    ] = 64,
    overrides: Overrides = None,
    seed: Seed = 0,
    home: Home = None,
) -> None:
    """Run the whole flow on simulated people: daily minutes at once, then pretrain, evaluate, register, predict."""
    from rich.console import Console

    from weeklong.compute.session import ray_session
    from weeklong.evaluation.experiment import Experiment
    from weeklong.evaluation.report import score_table
    from weeklong.evaluation.run import evaluate
    from weeklong.evaluation.splits import Protocol
    from weeklong.ingest.opener import DataOpener
    from weeklong.ingest.resolve import simulated_pairs
    from weeklong.prediction.request import Request
    from weeklong.prediction.run import choose_pool, predict
    from weeklong.prediction.study import open_study
    from weeklong.pretraining.inputs import PretrainInputs
    from weeklong.pretraining.run import RunOptions, pretrain
    from weeklong.progress import console
    from weeklong.recipes.documents import parse_overrides
    from weeklong.recipes.library import DEFAULT_RECIPE, load_recipe, with_keys
    from weeklong.storage import Location
    from weeklong.tracking.models import open_model
    from weeklong.workspace import Workspace

    recipe = with_keys(load_recipe(DEFAULT_RECIPE), DEMO_SETTINGS | parse_overrides(overrides or ()))
    workspace = Workspace.open(home)
    scores, days, built_in = (
        Location.of(workspace.results / "demo" / name) for name in ("scores", "days", "built-in")
    )

    def classify(model: str | None, out: Location) -> None:
        # The recording is shorter than a study's.
        request = Request(
            source=str(recording), model=model, out=str(out), smooth=True, valid_days=1, valid_weekend_days=0
        )
        study = open_study(workspace, request)
        summary = predict(workspace, study, choose_pool(workspace, study))
        summary.print_means()
        for line in summary.remarks.lines(str(out / "subjects.csv")):
            print(line)

    with ray_session(workspace):
        console.rule(f"1. Classify {hours:g} hours of a simulated subject with the built-in model")
        recording = simulated_pairs(workspace, f"simulated-{hours:g}-hours", subjects=1, hours=hours, seed=1)
        classify(None, built_in)
        console.rule("2. Simulate and ingest a cohort to train on")
        (data,) = DataOpener(workspace, rate_hz=recipe.window.rate_hz).open([None])
        training, test = data.subjects[:-TEST_SUBJECTS], data.subjects[-TEST_SUBJECTS:]
        console.rule(f"3. Pretrain on {len(training)} subjects, without labels")
        named = recipe.model_copy(update={"name": "demo-encoder"})
        encoder = pretrain(workspace, PretrainInputs(named, [data.only(training)], seed), RunOptions())
        console.rule(f"4. Evaluate on the other {len(test)}, and register")
        experiment = Experiment(
            recipe, data, seed=seed, model=open_model(workspace, encoder), model_uri=encoder
        )
        metrics = evaluate(
            workspace,
            experiment,
            Protocol.parse(f"holdout:{','.join(test)}"),
            scores,
            register="demo-classifier",
        )
        Console().print(score_table(metrics))
        console.rule("5. Classify the same recording with that classifier")
        classify(metrics["registered"], days)
    command = "weeklong" if shutil.which("weeklong") else shlex.quote(sys.argv[0])
    where = f" --home {shlex.quote(str(workspace.root))}" if home else ""
    print(
        f"Registered {encoder} and {metrics['registered']}\n"
        f"Scores:        {scores / 'report.html'}\n"
        f"Daily minutes: {built_in / 'report.html'} (built-in model)\n"
        f"               {days / 'report.html'} (the model trained here)\n\n"
        "Next:\n"
        f"  {command} predict YOUR_RECORDINGS --out days{where}\n      get minutes per activity per day\n"
        f"  {command} ui{where}\n      browse these runs and models\n"
        f"  {command} pretrain --data YOUR_RECORDINGS --name mine{where}\n      pretrain on your own data\n"
        f"  {command} evaluate --data LABELLED_RECORDINGS --model mine --register my-classifier{where}\n"
        "      score that encoder, and make a classifier of it\n"
        f"  {command} predict YOUR_RECORDINGS --model my-classifier{where}\n      use it in place of the built-in one"
    )
