"""Our feed, augmentations and loss in a plain PyTorch loop, and then a linear probe in scikit-learn.

python examples/plain_loop.py LABELLED_SHARDS [STEPS]
"""

import sys

import torch
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from torch import nn
from torch.utils.data import DataLoader

import weeklong
from weeklong.augmentations import Compose, Pace, Rotation
from weeklong.losses import nt_xent

SAMPLES, BATCH_SIZE = 128, 64


def main(path: str, steps: str = "500") -> None:
    shards = weeklong.open_shards(path)
    # The people who are scored have no part in the pretraining.
    unlabelled, scored = shards.only(shards.subjects[::2]), shards.only(shards.subjects[1::2])
    windows = unlabelled.windows(SAMPLES, batch_size=BATCH_SIZE, steps=int(steps))

    torch.manual_seed(0)
    encoder = nn.Sequential(
        nn.Conv1d(len(shards.channels), 32, 9, stride=2),
        nn.ReLU(),
        nn.Conv1d(32, 64, 9, stride=2),
        nn.ReLU(),
        nn.AdaptiveAvgPool1d(1),
        nn.Flatten(),
    )
    network = nn.Sequential(encoder, nn.Linear(64, 32))
    augment, optimiser = Compose(Pace(), Rotation(max_degrees=30)), torch.optim.Adam(network.parameters())
    for batch in DataLoader(windows, batch_size=BATCH_SIZE):
        loss = nt_xent(network(torch.cat([augment(batch), augment(batch)])), temperature=0.1)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()

    signal, labels, subjects = scored.labelled(SAMPLES)
    with torch.no_grad():
        embeddings = encoder(torch.from_numpy(signal)).numpy()
    probe = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))
    predicted = cross_val_predict(probe, embeddings, labels, groups=subjects, cv=GroupKFold(2))
    print(f"Macro F1 on unseen people: {100 * f1_score(labels, predicted, average='macro'):.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
