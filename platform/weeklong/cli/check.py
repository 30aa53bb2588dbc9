"""`weeklong check`"""

from weeklong.cli.options import Home, Overrides, Plugins, Renames, Reorient, Teacher
from weeklong.cli.pretrain import Checkpoints, Data, Labelled, RecipeName, Start, Workers


def check(
    data: Data = None,
    recipe: RecipeName = None,
    teacher: Teacher = None,
    labelled: Labelled = None,
    start: Start = None,
    workers: Workers = None,
    overrides: Overrides = None,
    renames: Renames = None,
    reorient: Reorient = None,
    checkpoints: Checkpoints = None,
    plugin: Plugins = None,
    home: Home = None,
) -> None:
    """Prove this machine or cluster for a pretraining, in about a minute. Give it that pretraining's flags."""
    from weeklong.api.flags import run_plugins
    from weeklong.compute.session import ray_session
    from weeklong.errors import WeeklongError
    from weeklong.pretraining.check import Check
    from weeklong.pretraining.setup import PretrainRequest
    from weeklong.storage import Location
    from weeklong.workspace import Workspace

    run_plugins(plugin)
    workspace, failed = Workspace.open(home), []
    request = PretrainRequest(
        workspace,
        data or (),
        recipe,
        overrides or (),
        teacher,
        labelled or (),
        start,
        renames or (),
        reorient,
    )
    request.check()
    with ray_session(workspace):
        folder = Location.of(checkpoints or workspace.checkpoints)
        for what, passed, text in Check(workspace, request.open()[0], folder).run(workers):
            print(f"{'ok' if passed else 'FAILED':7}{what}: {text}", flush=True)
            failed += [] if passed else [what]
    if failed:
        raise WeeklongError(f"Mend what failed ({', '.join(failed)}), and check again.")
