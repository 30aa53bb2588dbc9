"""What a score's reader must know of the people behind it: who is one person, who was seen, and who is in doubt."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from weeklong.errors import InputError
from weeklong.evaluation.experiment import Experiment
from weeklong.ingest.subject import has_harth_codes
from weeklong.recordings.labels.harth import PUBLISHED_NAME, SIMULATED_NAME, is_code
from weeklong.recordings.labels.meanings import NAME, slips
from weeklong.remarks import listed
from weeklong.shards.people import Fingerprint, People, recognise
from weeklong.shards.reader import ShardSet


@dataclass(frozen=True)
class Seen:
    """The test subjects who had a part in the model or in its settings."""

    subjects: list[str]
    warnings: list[str]

    @classmethod
    def among(cls, tested: Collection[str], experiment: Experiment, secret: bytes | None) -> "Seen":
        data, seen, warnings = experiment.data.only(experiment.people.same_as(tested)), set[str](), []

        def look(fingerprints: Sequence[Fingerprint], what: str, advice: str) -> None:
            found = recognise(fingerprints, data, secret) if fingerprints else {}
            same = experiment.people.same_as(found).intersection(tested)
            if not (own := [subject for subject in data.subjects if subject in same]):
                return
            warning = f"{what} {len(own)} of the {len(tested)} test subjects, "
            warning += f"so the scores may be too high: {listed(own)}."
            if by_id := [subject for subject in own if found.get(subject) == "ID"]:
                warning += (
                    f" Of these, {listed(by_id)} {'is' if len(by_id) == 1 else 'are'} known by ID alone."
                )
            warnings.append(f"{warning} {advice}")
            seen.update(own)

        if experiment.model:
            advice = "Without --model, each fold trains on its own training subjects only."
            look(experiment.model.card.seen, f"The {experiment.model.card.kind} was trained on", advice)
        if experiment.teacher:
            look(
                experiment.teacher.card.seen,
                "The teacher was trained on",
                "Test on people whom it has not seen.",
            )
        look(
            experiment.recipe.chosen_on,
            "A sweep chose the settings on",
            "Test on those whom the sweep set aside.",
        )
        return cls([subject for subject in data.subjects if subject in seen], warnings)


SAY_MEANINGS = (
    f"Say what they mean in a file {NAME} beside the recordings, with the header label,name and lines such as "
    "1,sitting. For HARTH's codes, give `weeklong ingest --label-codes harth`."
)


def require_one_kind_of_label(data: ShardSet) -> None:
    """Refuse codes beside words, since `7` and `sitting` would be scored as two activities."""
    labelled = [shard for shard in data.shards if shard.labels]
    coded = [shard.subject for shard in labelled if all(map(is_code, shard.labels))]
    if 0 < len(coded) < len(labelled):
        raise InputError(
            f"In {data.manifest.dataset}, the labels of {listed(coded)} are codes, and the others' are words. "
            f"{SAY_MEANINGS}"
        )


def require_known_labels(data: ShardSet, classes: Sequence[str]) -> None:
    """Refuse to score a finished classifier on labels of which it knows none."""
    labels = data.manifest.label_names
    if labels and not any(
        label.partition("_")[0] in {own.partition("_")[0] for own in classes} for label in labels
    ):
        raise InputError(
            f"{data.manifest.dataset} has the labels {listed(labels)}, and the model knows only {listed(classes)}. "
            f"{SAY_MEANINGS}"
        )


def data_warnings(people: People, datasets: Sequence[ShardSet]) -> Iterator[str]:
    """`datasets` are the labelled one, and then any unlabelled ones."""
    labelled = datasets[0]
    if several := [" = ".join(person) for person in people.grouped(labelled.subjects) if len(person) > 1]:
        yield (
            "These subjects share their signal or their subject column, so each group is one person, and is "
            f"never both trained and tested on: {listed(several)}."
        )
    if codes := [name for name in labelled.manifest.label_names if is_code(name)]:
        yield (
            f"The labels {listed(codes)} are codes, which `predict` cannot take for sitting, walking or sleep. "
            f"{SAY_MEANINGS}"
        )
    yield from slips(labelled.label_samples)
    assumed = [
        shard.subject
        for shard in labelled.shards
        if has_harth_codes(shard)
        and not (PUBLISHED_NAME.search(shard.subject) or SIMULATED_NAME.match(shard.subject))
    ]
    if assumed:
        yield (
            f"An earlier release gave the label codes of {listed(assumed)} HARTH's meaning unasked. "
            "Ingest the raw files again, with --label-codes."
        )
    for data in datasets:
        if topics := doubted(data):
            named = "; ".join(f"{listed(subjects)} ({topic})" for topic, subjects in topics.items())
            yield f"Preparation had doubts about {named}. See {data.location / 'quality.csv'}."


def doubted(data: ShardSet) -> dict[str, list[str]]:
    """Return the subjects whose preparation is in doubt, by topic."""
    topics: dict[str, list[str]] = defaultdict(list)
    for shard in data.shards:
        for topic in dict.fromkeys(remark.topic for remark in shard.remarks or () if remark.kind == "doubt"):
            topics[topic].append(shard.subject)
    return dict(topics)
