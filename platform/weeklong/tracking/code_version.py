"""Which code made a run."""

import json
import subprocess
from functools import cache
from importlib.metadata import distributions
from pathlib import Path

from weeklong.version import VERSION


@cache
def code_version() -> dict[str, str]:
    """Tags with the package's version and, where known, its git commit and whether files differ from it."""
    commit, dirty = _checkout_state() or (_installed_commit(), False)
    if not commit:
        return {"weeklong.version": VERSION}
    return {
        "weeklong.version": f"{VERSION}+g{commit[:10]}{'.dirty' if dirty else ''}",
        "mlflow.source.git.commit": commit,
    }


def _checkout_state() -> tuple[str, bool] | None:
    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(Path(__file__).parents[1]), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=10).stdout.strip()

    try:
        # A virtual environment may lie inside some other project's repository.
        git("ls-files", "--error-unmatch", "__init__.py")
        return git("rev-parse", "HEAD"), bool(git("status", "--porcelain", "."))
    except (OSError, subprocess.SubprocessError):
        return None


def _installed_commit() -> str:
    """Return the commit that pip recorded, if it installed the package from a git URL."""
    installed = next(
        (one for name in ("weeklong", "weeklong-skinny") for one in distributions(name=name)), None
    )
    origin = json.loads((installed and installed.read_text("direct_url.json")) or "{}")
    return str(origin.get("vcs_info", {}).get("commit_id", ""))
