"""`weeklong check`"""

from weeklong.cli.options import Home, Overrides, Renames, Reorient
from weeklong.cli.pretrain import Checkpoints, Data, RecipeName, Workers


def check(
    data: Data = None,
    recipe: RecipeName = None,
    workers: Workers = None,
    overrides: Overrides = None,
    renames: Renames = None,
    reorient: Reorient = None,
    checkpoints: Checkpoints = None,
    home: Home = None,
) -> None:
    """Prove this machine or cluster for a pretraining, in about a minute. Give it that pretraining's flags."""
    from weeklong.compute.session import ray_session
    from weeklong.errors import WeeklongError
    from weeklong.ingest.opener import DataOpener
    from weeklong.ingest.resolve import require_data
    from weeklong.pretraining.check import Check
    from weeklong.recipes.library import DEFAULT_RECIPE, load_recipe
    from weeklong.storage import Location
    from weeklong.workspace import Workspace

    settings = load_recipe(recipe or DEFAULT_RECIPE, overrides or ())
    workspace, failed = Workspace.open(home), []
    require_data(data or (), workspace)
    with ray_session(workspace):
        datasets = DataOpener(workspace, renames or (), settings.window.rate_hz, {"reorient": reorient}).open(
            data or [None]
        )
        folder = Location.of(checkpoints or workspace.checkpoints)
        for what, passed, text in Check(workspace, datasets, settings, folder).run(workers):
            print(f"{'ok' if passed else 'FAILED':7}{what}: {text}", flush=True)
            failed += [] if passed else [what]
    if failed:
        raise WeeklongError(f"Mend what failed ({', '.join(failed)}), and check again.")
