"""An answer for each second of a stretch, from one run of a network along it."""

from weeklong.classifiers.base import Classifier, TrainingData
from weeklong.classifiers.stretch_fitting import StretchFitting
from weeklong.classifiers.stretch_network import StretchNetwork, StretchTraining
from weeklong.errors import InputError
from weeklong.networks.base import Encoder, FrameEncoder


class StretchClassifier(StretchNetwork):
    def fit(self, data: TrainingData) -> None:
        StretchFitting(self, data).run()


class StretchSettings(StretchTraining):
    name: str = "stretch"

    def build(self, encoder: Encoder, classes: int) -> Classifier:
        if not isinstance(encoder, FrameEncoder):
            raise InputError(
                "The classifier stretch needs an encoder that gives frames, such as dilated or transformer."
            )
        return StretchClassifier(encoder, classes, self)
