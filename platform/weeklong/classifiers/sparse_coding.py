"""Sparse coding (Bhattacharya et al. 2014) as SelfHAR sets it up (Tang et al. 2021, 4.3.3)."""

import numpy as np
import scipy  # which loads each of its slow parts at first use
import torch
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat, PositiveInt
from torch import Tensor
from torch.nn import functional

from weeklong.classifiers.base import Classifier, ReadsUnlabelled, TrainingData
from weeklong.classifiers.svm import Svm, SvmSettings
from weeklong.networks.base import Encoder

SOLVER_STEPS = 100
ENTROPY_BINS = 10


def sparse_codes(vectors: Tensor, atoms: Tensor, sparsity: float) -> Tensor:
    """Minimises |vector - code @ atoms|² / 2 + sparsity * |code|₁ for a whole batch, by FISTA."""
    gram, matches = atoms @ atoms.T, vectors @ atoms.T
    rate = 1 / float(torch.linalg.eigvalsh(gram)[-1])
    codes = ahead = torch.zeros_like(matches)
    for step in range(SOLVER_STEPS):
        previous, codes = (
            codes,
            functional.softshrink(ahead - rate * (ahead @ gram - matches), rate * sparsity),
        )
        ahead = codes + step / (step + 3) * (codes - previous)
    return codes


def learn_atoms(
    vectors: Tensor, count: int, sparsity: float, rounds: int, rng: np.random.Generator
) -> Tensor:
    """Alternate between the codes and the unit atoms that best rebuild the vectors from them.

    scikit-learn's dictionary learning codes one vector at a time, which takes too long at this size.
    """
    atoms = functional.normalize(vectors[rng.choice(len(vectors), count, replace=count > len(vectors))])
    for _ in range(rounds):
        codes = sparse_codes(vectors, atoms, sparsity)
        # The small pull towards the old atoms holds in place any that no code uses.
        atoms = torch.linalg.solve(
            codes.T @ codes + 1e-2 * torch.eye(count), codes.T @ vectors + 1e-2 * atoms
        )
        atoms = functional.normalize(atoms)
    return atoms


def informative_atoms(atoms: NDArray, clusters: int, drop_share: float) -> NDArray[np.bool_]:
    """Cluster atoms by their best cross-correlation, and drop those of lowest entropy within each cluster."""
    spectra = scipy.fft.rfft(atoms, 2 * atoms.shape[1])
    likeness = [scipy.fft.irfft(spectra[i + 1 :] * spectra[i].conj()).max(1) for i in range(len(atoms) - 1)]
    tree = scipy.cluster.hierarchy.linkage(np.maximum(1 - np.concatenate(likeness), 0), "complete")
    groups = scipy.cluster.hierarchy.fcluster(tree, clusters, "maxclust")
    entropy = np.array(
        [scipy.stats.entropy(np.histogram(atom.astype(np.float64), ENTROPY_BINS)[0]) for atom in atoms]
    )
    floors = {group: np.quantile(entropy[groups == group], drop_share) for group in set(groups)}
    return entropy >= np.array([floors[group] for group in groups])


class SparseCoding(Svm):
    settings: "SparseCodingSettings"

    def learn(self, features: NDArray[np.float32], labels: NDArray[np.intp], data: TrainingData) -> None:
        settings = self.settings
        vectors = torch.tensor(
            data.embed(
                self.encoder, data.sample_unlabelled(settings.max_unlabelled, settings.unlabelled_hours)
            )
        )
        atoms = learn_atoms(
            vectors, settings.atoms, settings.sparsity, settings.rounds, np.random.default_rng(data.seed)
        )
        atoms = atoms[
            torch.from_numpy(informative_atoms(atoms.numpy(), settings.clusters, settings.drop_share))
        ]
        self.arrays.keep(atoms=atoms)
        super().learn(sparse_codes(torch.tensor(features), atoms, settings.sparsity).numpy(), labels, data)

    def probabilities(self, features: Tensor) -> Tensor:
        return super().probabilities(sparse_codes(features, self.arrays["atoms"], self.settings.sparsity))


class SparseCodingSettings(ReadsUnlabelled, SvmSettings):
    name: str = "sparse-coding"
    atoms: int = Field(512, ge=2, le=8192)
    clusters: PositiveInt = 52
    drop_share: float = Field(0.1, ge=0, lt=1)
    sparsity: PositiveFloat = 1.0
    rounds: PositiveInt = 10
    max_unlabelled: PositiveInt = 20_000

    def build(self, encoder: Encoder, classes: int) -> Classifier:
        return SparseCoding(encoder, classes, self)
