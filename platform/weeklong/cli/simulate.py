"""`weeklong simulate`"""

from typing import Annotated, Literal

import typer

from weeklong.cli.options import Seed


def simulate(
    out: Annotated[
        str,
        typer.Argument(
            help="A new folder, or one whose simulated cohort is to be replaced.", show_default=False
        ),
    ],
    subjects: Annotated[int, typer.Option(help="How many people.")] = 8,
    hours: Annotated[float, typer.Option(help="The length of each recording; a week is 168.")] = 0.5,
    format: Annotated[
        Literal["csv", "cwa"],
        typer.Option(help="Clean tables, or pairs of sensor files with planted faults."),
    ] = "csv",
    seed: Seed = 0,
) -> None:
    """Write a simulated, labelled back-and-thigh cohort with known truth."""
    from weeklong.simulator.cohort import simulate_cohort
    from weeklong.storage import local_path

    simulate_cohort(local_path(out, "A simulated cohort"), subjects, hours, seed, format)
    print(f"Wrote {subjects} simulated recordings of {hours:g} h and truth.json to {out}")
