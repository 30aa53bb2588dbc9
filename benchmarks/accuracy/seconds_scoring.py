"""Scoring time lines by the labelled second, in seven classes."""

import numpy as np
import pandas as pd

from weeklong.recordings.labels.harth import NAMES

CLASSES = ["lying", "sitting", "standing", "walking", "running", "stairs", "cycling"]
NO_ANSWER = "none"
DRAWS = 2000


def in_seven_classes(label: object) -> str:
    name = NAMES.get(str(label), str(label))
    return "standing" if name == "shuffling" else name.partition("_")[0]


def labelled_seconds(table: pd.DataFrame) -> pd.DataFrame:
    """The `time` and `label` of the middle labelled sample of each second of the clock."""
    own = table[table["label"].notna()]
    time = own["timestamp"].dt.tz_localize(None).dt.as_unit("ns")
    _, firsts, counts = np.unique(time.dt.floor("s"), return_index=True, return_counts=True)
    middles = firsts + counts // 2
    return pd.DataFrame(
        {"time": time.iloc[middles], "label": own["label"].iloc[middles].astype(str).map(in_seven_classes)}
    )


def answers_at(times: pd.Series, steps: pd.DataFrame) -> np.ndarray:
    """From a time line of `weeklong predict`. A second in no step, or not worn, has no answer."""
    found = steps.iloc[(np.searchsorted(steps["start"], times, "right") - 1).clip(0)]
    covered = (found["start"].to_numpy() <= times.to_numpy()) & (times.to_numpy() < found["end"].to_numpy())
    return np.where(covered & found["worn"], found["activity"].map(in_seven_classes), NO_ANSWER)


def confusion(labels: pd.Series, answers: np.ndarray) -> np.ndarray:
    """Seconds by (label, answer). The last column is for no answer."""
    counts = np.zeros((len(CLASSES), len(CLASSES) + 1), int)
    np.add.at(counts, (pd.Index(CLASSES).get_indexer(labels), pd.Index(CLASSES).get_indexer(answers)), 1)
    return counts


def class_f1(counts: np.ndarray) -> np.ndarray:
    """In percent, of one confusion matrix or a stack. NaN for a class that the labels lack."""
    true, answered = counts.sum(-1), counts.sum(-2)[..., :-1]
    return np.where(true > 0, 200 * np.diagonal(counts, 0, -2, -1) / np.maximum(true + answered, 1), np.nan)


def summary(people: np.ndarray) -> dict[str, object]:
    """Of confusions (person, label, answer): F1 with its interval over people, and the agreement of minutes."""
    copies = np.random.default_rng(0).multinomial(len(people), np.full(len(people), 1 / len(people)), DRAWS)
    draws = np.nanmean(class_f1(np.tensordot(copies, people, 1)), axis=1)
    f1, true_min = class_f1(people.sum(0)), people.sum(2) / 60
    errors_min = people.sum(1)[:, :-1] / 60 - true_min
    bias, spread = errors_min.mean(0), 1.96 * errors_min.std(0, ddof=1)
    return {
        "people": len(people),
        "macro_f1": round(float(np.nanmean(f1)), 1),
        "interval": np.quantile(draws, [0.025, 0.975]).round(1).tolist(),
        "f1": {
            name: round(float(own), 1) for name, own in zip(CLASSES, f1, strict=True) if not np.isnan(own)
        },
        "minutes": {
            name: np.round(
                [true_min[:, at].mean(), bias[at], bias[at] - spread[at], bias[at] + spread[at]], 2
            ).tolist()
            for at, name in enumerate(CLASSES)
        },
    }
