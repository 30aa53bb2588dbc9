"""The settings of a student, which learns from a teacher's answers on unlabelled signal.

The idea is that of SelfHAR (Tang et al. 2021). A student is a classifier, so its loss is in
`classifiers/student.py`.
"""

from typing import ClassVar

from pydantic import Field, PositiveFloat, PositiveInt

from weeklong.augment.base import Chain
from weeklong.errors import InputError
from weeklong.methods.base import MethodSettings
from weeklong.networks.base import Encoder
from weeklong.training.objective import Objective


class StudentSettings(MethodSettings):
    name: str = "student"
    masks_padding: ClassVar[bool] = True
    candidates: PositiveInt = 3
    """The student learns from one of every so many windows of a batch, those with rare classes more often."""
    balance_power: float = Field(0.5, ge=0, le=1)
    """At 0 any window is as likely to be chosen, and at 1 any class."""
    follow_times: float = Field(4, ge=0)
    """The answers come from a running mean of the student's weights, which renews itself so often in a run.

    It starts as the teacher. At 0 it stays so, and far above 4 its errors may feed on themselves.
    """
    temperature: PositiveFloat = 0.5
    """Below 1, the answers are sharpened."""
    augment: Chain = ()
    """Of the cohort's windows, as the student sees them. These must not move samples far in time."""
    insert_share: float = Field(0.5, ge=0, le=1)
    """Of those windows, the ones in which some seconds are replaced by another window's."""
    drop_share: float = Field(0.25, ge=0, le=1)
    """Of those windows, the ones that the student sees without the optional sensors."""
    labelled_share: PositiveFloat = 0.67
    """Labelled crops for each of those windows."""
    weight: PositiveFloat = 2
    """Of the loss on the teacher's answers, beside that on the labels."""
    rate_share_without_labels: float = Field(0.25, gt=0, le=1)
    """Of the learning rate. Without labels, nothing else keeps it from forgetting what the cohort lacks."""
    moved_share_without_labels: float = Field(0.4, gt=0, le=1)
    """Without labels, the student's weights move only this share of the way from its teacher's to the trained ones.

    Training on its own answers first removes a rare activity's false alarms, and later the activity itself.
    """
    imitation_share: float = Field(0.75, ge=0, le=1)
    """Of the steps of a student of another size, those in which it first learns to answer as its teacher does."""

    @property
    def least_batch(self) -> int:
        return 2 * self.candidates

    def build(self, encoder: Encoder) -> Objective:
        raise InputError("The method student needs a --teacher.")
