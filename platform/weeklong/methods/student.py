"""The settings of a student, which learns from a teacher's answers on unlabelled signal.

The idea is that of SelfHAR (Tang et al. 2021). A student is a classifier, so its loss is in
`classifiers/student.py`.
"""

from typing import ClassVar

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from weeklong.augment.base import Chain
from weeklong.errors import InputError
from weeklong.methods.base import MethodSettings
from weeklong.networks.base import Encoder
from weeklong.training.objective import Objective


class StudentSettings(MethodSettings):
    name: str = "student"
    masks_padding: ClassVar[bool] = True
    candidates: PositiveInt = 3
    """The student learns from one of every so many windows of a batch, chosen by the teacher's answers."""
    balance_power: float = Field(0.5, ge=0, le=1)
    """At 0 any window is as likely to be chosen, and at 1 any class."""
    teacher_views: NonNegativeInt = 3
    """The teacher's answer is its mean over the window and so many changed copies."""
    teacher_augment: Chain = ()
    smoothing_frames: float = Field(1, ge=0)
    """The standard deviation of a Gaussian that smooths the teacher's answers over time."""
    temperature: PositiveFloat = 0.5
    """Below 1, the teacher's answers are sharpened."""
    augment: Chain = ()
    """Of the cohort's windows, as the student sees them. These must not move samples far in time."""
    drop_share: float = Field(0.5, ge=0, le=1)
    """Of those windows, the ones that the student sees without the optional sensors."""
    labelled_share: PositiveFloat = 0.67
    """Labelled crops for each of those windows."""
    weight: PositiveFloat = 1
    """Of the loss on the teacher's answers, beside that on the labels."""
    inherited_rate_share: float = Field(0.2, gt=0, le=1)
    """Of the learning rate, for a student that starts from its teacher's weights."""

    @property
    def least_batch(self) -> int:
        return 2 * self.candidates

    def build(self, encoder: Encoder) -> Objective:
        raise InputError("The method student needs a --teacher.")
