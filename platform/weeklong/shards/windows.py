"""The labelled windows of a data set, in memory, on a fixed grid from the start of each stretch."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.recordings.recording import UNLABELLED
from weeklong.shards.manifest import Shard
from weeklong.shards.reader import ShardSet
from weeklong.shards.row import Row

MAX_BYTES = 16 * 2**30
"""About 3,900 hours of six channels at 50 Hz; HARTH has 37."""
Padding = Literal["nan", "mirror"]
_PER_WINDOW = (
    "first",
    "stretch_first",
    "stretch_stop",
    "lengths",
    "scored",
    "start_ns",
    "subjects",
    "labels",
    "embeddings",
)


@dataclass(frozen=True)
class Windows:
    """Windows are places in one shared signal, so overlapping ones and subsets cost no memory."""

    signal: NDArray[np.float32]
    """(channel, sample): all stretches, end to end, and room for one more window."""
    sample_labels: NDArray[np.signedinteger]
    window_samples: int
    margin_samples: int
    """`cut` adds this on each side. In `signal`, each stretch's end samples are held for as long."""
    padding: Padding | None
    label_names: tuple[str, ...]
    subject_names: tuple[str, ...]
    first: NDArray[np.int64]
    """For each window, its place in `signal`."""
    stretch_first: NDArray[np.int64]
    stretch_stop: NDArray[np.int64]
    """The places between which its stretch lies."""
    lengths: NDArray[np.int64]
    """Less than `window_samples` where the window is padded."""
    scored: NDArray[np.bool_]
    """With padding, the windows that together hold each sample once. Otherwise all."""
    start_ns: NDArray[np.int64]
    subjects: NDArray[np.int64]
    labels: NDArray[np.int64]
    """The label of most of its samples."""
    embeddings: NDArray[np.float32] | None = None
    """(window, features), where a frozen encoder has already seen them."""

    def __len__(self) -> int:
        return len(self.first)

    def take(self, chosen: NDArray | slice) -> "Windows":
        arrays: dict[str, Any] = {
            name: values[chosen] for name in _PER_WINDOW if (values := getattr(self, name)) is not None
        }
        return replace(self, **arrays)

    def of_subjects(self, names: Sequence[str]) -> "Windows":
        return self.take(np.isin(self.subjects, np.flatnonzero(np.isin(self.subject_names, names))))

    def present_subjects(self) -> list[str]:
        return [self.subject_names[number] for number in np.unique(self.subjects)]

    def cut(self, chosen: NDArray | slice = slice(None)) -> NDArray[np.float32]:
        """Return the samples (window, channel, time)."""
        margin = self.margin_samples
        view = sliding_window_view(self.signal, self.window_samples + 2 * margin, axis=1).transpose(1, 0, 2)
        windows, lengths = np.ascontiguousarray(view[self.first[chosen] - margin]), self.lengths[chosen]
        for short in np.flatnonzero(lengths < self.window_samples):
            windows[short] = padded(windows[short, :, : lengths[short]], self.window_samples, self.padding)
        return windows

    def cut_labels(self, chosen: NDArray | slice = slice(None)) -> NDArray[np.int16]:
        """Return the labels (window, time), with padding unlabelled."""
        labels = sliding_window_view(self.sample_labels, self.window_samples)[self.first[chosen]]
        return np.where(np.arange(self.window_samples) < self.lengths[chosen, None], labels, UNLABELLED)

    def coverage(self) -> NDArray[np.int32]:
        """Count, for each sample of `signal`, how many of these windows hold it."""
        changes = np.zeros(len(self.sample_labels) + 1, np.int32)
        np.add.at(changes, self.first, 1)
        np.add.at(changes, self.first + self.lengths, -1)
        return changes.cumsum(dtype=np.int32)[:-1]

    def own_labels(self) -> NDArray[np.int16]:
        """Return `sample_labels`, unlabelled wherever none of these windows lies."""
        return np.where(self.coverage() > 0, self.sample_labels, UNLABELLED)


def padded(samples: NDArray[np.float32], length: int, padding: Padding | None) -> NDArray[np.float32]:
    widths = ((0, 0), (0, length - samples.shape[1]))
    return (
        np.pad(samples, widths, constant_values=np.nan)
        if padding == "nan"
        else np.pad(samples, widths, "symmetric")
    )


def load_windows(
    data: ShardSet,
    channels: Sequence[str],
    window_samples: int,
    hop_samples: int,
    padding: Padding | None = None,
    margin_samples: int = 0,
    renames: Mapping[str, str] | None = None,
    optional: Collection[str] = (),
) -> Windows:
    """Every whole window in which some label covers at least as many samples as are unlabelled.

    With `padding`, every window that holds any label, and the short ones that end each stretch too.
    `renames` gives labels other names, and may give several the same. An `optional` sensor may be lacking.
    """
    new_names = {name: (renames or {}).get(name, name) for name in data.manifest.label_names}
    label_names, indices = tuple(dict.fromkeys(new_names.values())), data.channel_indices(channels, optional)
    codes = {old: label_names.index(new) for old, new in new_names.items()}
    labelled = [shard for shard in data.shards if shard.labels]
    if not labelled:
        raise InputError(f"{data.location} has no labels. Evaluation needs recordings with a label column.")
    signals, sample_labels, columns, total = [], [], [], 0
    for subject, shard in enumerate(labelled):
        for rows in _labelled_stretches(data, shard):
            labels = np.concatenate([_shared_labels(row, codes) for row in rows])
            starts = np.arange(0, len(labels) - window_samples + 1, hop_samples)
            if padding:
                starts = np.union1d(starts, np.arange(0, len(labels), window_samples))
            if not len(starts):
                continue
            if 4 * len(indices) * (total + len(labels)) > MAX_BYTES:
                raise InputError(
                    f"{data.location} has over {MAX_BYTES >> 30} GiB of labelled samples. Use fewer."
                )
            lengths = np.minimum(window_samples, len(labels) - starts)
            scored = (starts % window_samples == 0) | (padding is None)
            majority = majority_labels(labels, starts, lengths, count_unlabelled=padding is None)
            start_ns = rows[0].start_ns + np.rint(starts * 1e9 / data.manifest.rate_hz).astype(np.int64)
            table = np.stack(
                [
                    total + margin_samples + starts,
                    np.full(len(starts), total + margin_samples),
                    np.full(len(starts), total + margin_samples + len(labels)),
                    lengths,
                    scored,
                    start_ns,
                    np.full(len(starts), subject),
                    majority,
                ]
            )
            columns.append(table[:, majority != UNLABELLED])
            parts = [row.samples_of(indices) for row in rows]
            signals += [
                parts[0][:, :1].repeat(margin_samples, 1),
                *parts,
                parts[-1][:, -1:].repeat(margin_samples, 1),
            ]
            sample_labels.append(np.pad(labels, margin_samples, constant_values=UNLABELLED))
            total += len(sample_labels[-1])
    if not sum(table.shape[1] for table in columns):
        raise InputError(
            f"{data.location} has no labelled, gap-free stretch as long as a window of {window_samples} samples "
            f"({window_samples / data.manifest.rate_hz:g} s). Lower window.samples."
        )
    first, stretch_first, stretch_stop, lengths, scored, start_ns, subjects, majority = np.concatenate(
        columns, axis=1
    )
    return Windows(
        signal=np.concatenate([*signals, np.zeros((len(indices), window_samples), np.float32)], axis=1),
        sample_labels=np.concatenate([*sample_labels, np.full(window_samples, UNLABELLED, np.int16)]),
        window_samples=window_samples,
        margin_samples=margin_samples,
        padding=padding,
        label_names=label_names,
        subject_names=tuple(shard.subject for shard in labelled),
        first=first,
        stretch_first=stretch_first,
        stretch_stop=stretch_stop,
        lengths=lengths,
        scored=scored.astype(bool),
        start_ns=start_ns,
        subjects=subjects,
        labels=majority,
    )


def join_windows(parts: Sequence[Windows]) -> Windows:
    """Return the windows of several data sets as one set. Subjects of the same name stay apart."""
    if len(parts) == 1:
        return parts[0]
    names = tuple(sorted({name for part in parts for name in part.label_names}))
    moved, samples, subjects = [], 0, 0
    for part in parts:
        codes = np.array([*map(names.index, part.label_names), UNLABELLED], np.int16)
        places: dict[str, Any] = {
            key: getattr(part, key) + samples for key in ("first", "stretch_first", "stretch_stop")
        }
        labels = {"sample_labels": codes[part.sample_labels], "labels": codes[part.labels].astype(np.int64)}
        moved.append(replace(part, subjects=part.subjects + subjects, **places | labels))
        samples, subjects = samples + len(part.sample_labels), subjects + len(part.subject_names)
    arrays: dict[str, Any] = {
        key: np.concatenate([getattr(part, key) for part in moved], axis=-1)
        for key in ("signal", "sample_labels", *_PER_WINDOW)
        if key != "embeddings"
    }
    subject_names = tuple(name for part in parts for name in part.subject_names)
    return replace(parts[0], label_names=names, subject_names=subject_names, **arrays)


def majority_labels(
    labels: NDArray[np.int16], starts: NDArray, lengths: NDArray, count_unlabelled: bool
) -> NDArray[np.int64]:
    """Return the commonest label of each window. A tie goes to the label first in order, before UNLABELLED."""
    candidates = np.array([*np.unique(labels[labels != UNLABELLED]), UNLABELLED], np.int64)
    votes = np.empty((len(candidates), len(starts)))
    for place, candidate in enumerate(candidates):
        running = np.concatenate([[0], np.cumsum(labels == candidate)])
        votes[place] = running[starts + lengths] - running[starts]
    if not count_unlabelled:
        votes[-1] = 0.5  # wins only where there is no label at all
    return candidates[votes.argmax(axis=0)]


def _labelled_stretches(data: ShardSet, shard: Shard) -> Iterator[list[Row]]:
    index = data.index(shard)
    wanted = np.isin(index["stretch"], index["stretch"][index["labelled"] > 0])
    for _, rows in groupby(data.rows(shard, np.flatnonzero(wanted)), key=lambda row: row.stretch):
        yield list(rows)


def _shared_labels(row: Row, codes: Mapping[str, int]) -> NDArray[np.int16]:
    """Return a row's labels as indices into the whole data set's names."""
    if row.labels is None:
        return np.full(row.length, UNLABELLED, np.int16)
    shared = [codes.get(name, UNLABELLED) for name in row.label_names]
    return np.array([*shared, UNLABELLED], np.int16)[row.labels]
