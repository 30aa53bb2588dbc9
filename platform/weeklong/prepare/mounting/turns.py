"""The 24 ways to turn a sensor by right angles.

A turn's matrix takes the recorded axes to HUNT4's: on the back x down, y left and z forward, and on the thigh
x down, y right and z backward.
"""

import re
from itertools import permutations, product

import numpy as np

from weeklong.channels import AXES, PLACES
from weeklong.errors import InputError

BACK, THIGH = PLACES
OTHER = {BACK: THIGH, THIGH: BACK}
_SIGNED = [
    np.eye(3)[list(order)] * signs for order in permutations(range(3)) for signs in product((1, -1), repeat=3)
]
TURNS = np.array([matrix for matrix in _SIGNED if np.linalg.det(matrix) > 0], np.float32)
UNTURNED = 0
AFTER = np.einsum("aij,bjk,cik->abc", TURNS, TURNS, TURNS).argmax(2)
"""AFTER[a, b] is the turn that does b and then a."""
_NAMES = {"-x,-y,z": "upside down", "x,-y,-z": "half-turned", "-x,y,-z": "upside down and half-turned"}


def axes_of(turn: int) -> str:
    """Return the recorded axes that become x, y and z, such as `x,z,-y`."""
    return ",".join("-" * int(row.sum() < 0) + AXES[np.abs(row).argmax()] for row in TURNS[turn])


def split_axes(text: str) -> tuple[str, int]:
    """Split `PATH=x,z,-y` into the path and the turn. A path without axes is not turned."""
    named = re.fullmatch(r"(.+)=((?:-?[xyz],){2}-?[xyz])", text)
    if not named:
        return text, UNTURNED
    known = [axes_of(turn) for turn in range(len(TURNS))]
    if named[2] not in known:
        raise InputError(
            f"{text}: {named[2]} is no turn. Name each axis once; if it is a mirror image, change y's sign."
        )
    return named[1], known.index(named[2])


def in_words(turn: int) -> str:
    if turn == UNTURNED:
        return "as expected"
    return _NAMES.get(axes_of(turn), f"turned (its {axes_of(turn)} are x,y,z)")
