"""SimCLR without the negatives that share the anchor's cluster (Riibe 2023, 3.2.4)."""

from typing import Literal

import torch
from pydantic import Field, PositiveFloat
from torch import Tensor
from torch.nn import functional

from weeklong.features.precision import full_precision
from weeklong.methods.gather import gather
from weeklong.methods.simclr import SimCLR, SimCLRSettings, similarities
from weeklong.networks.base import Encoder
from weeklong.training.objective import Objective

K_MEANS_ROUNDS = 10


def k_means(points: Tensor, clusters: int) -> Tensor:
    """Lloyd's algorithm from the first points, which in a shuffled batch are a random few."""
    centres = points[:clusters]
    for _ in range(K_MEANS_ROUNDS):
        members = torch.zeros(len(points), len(centres), device=points.device)
        members.scatter_(1, torch.cdist(points, centres).argmin(1, keepdim=True), 1)
        sizes = members.sum(0)[:, None]
        centres = torch.where(sizes > 0, members.T @ points / sizes.clamp_min(1), centres)
    return torch.cdist(points, centres).argmin(1)


def clustered_nt_xent(projections: Tensor, clusters: Tensor, temperature: float) -> Tensor:
    """`clusters` has one entry for each of this worker's windows.

    The positive stays in the denominator; equation 3.4 as printed would drop it with its cluster.
    """
    logits, positives = similarities(projections, temperature)
    own = clusters.repeat(2)
    left_out = (own[:, None] == gather(own)[0]).scatter_(1, positives[:, None], False)
    return functional.cross_entropy(logits.masked_fill(left_out, -torch.inf), positives)


class ClusteredSimCLR(SimCLR):
    settings: "ClusterSettings"
    replayable = False  # BIRCH runs on the CPU

    def contrast(self, embeddings: Tensor, projections: Tensor) -> Tensor:
        settings = self.settings
        # A window's two views share a cluster. Every worker clusters the whole batch, and so they agree.
        own = functional.normalize(embeddings.detach().float().unflatten(0, (2, -1)).mean(0), dim=1)
        points, first = gather(own)
        if settings.algorithm == "birch":
            from sklearn.cluster import Birch  # Slow to import, and reading any recipe imports this module.

            found = Birch(threshold=settings.birch_threshold, n_clusters=settings.clusters).fit_predict(
                points.cpu()
            )
            clusters = torch.as_tensor(found, device=points.device)
        else:
            with full_precision(points):
                clusters = k_means(points, settings.clusters)
        return clustered_nt_xent(projections, clusters[first : first + len(own)], settings.temperature)


class ClusterSettings(SimCLRSettings):
    name: str = "simclr-cluster"
    algorithm: Literal["k-means", "birch"] = "k-means"
    clusters: int = Field(10, ge=2)
    birch_threshold: PositiveFloat = 0.05
    """The largest radius of a sub-cluster, among encodings of unit length."""

    def build(self, encoder: Encoder) -> Objective:
        return ClusteredSimCLR(encoder, self)
