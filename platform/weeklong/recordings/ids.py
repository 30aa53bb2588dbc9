"""Subjects' IDs. An ID is text: it is never read as a number, a missing value or a comment."""

import re
from collections import defaultdict
from collections.abc import Iterable
from unicodedata import normalize


def spelling(subject: str) -> str:
    """Return the ID without what differs as people type it: case, spaces and the form of its letters."""
    return re.sub(r"\s", "", normalize("NFKC", subject)).casefold()


def loose_key(subject: str) -> str:
    """Return `spelling` without what a spreadsheet changes either: the zeros before and after a number."""
    return re.sub(r"^0+(?=\d)|\.0*$", "", spelling(subject))


def look_alikes(subjects: Iterable[str]) -> list[list[str]]:
    """Return the groups of IDs that could be taken for each other."""
    groups = defaultdict(list)
    for subject in subjects:
        groups[loose_key(subject)].append(subject)
    return [group for group in groups.values() if len(group) > 1]


def match_ids(written: Iterable[str], subjects: Iterable[str]) -> dict[str, list[str]]:
    """For each ID of a diary or list, return the subjects that it may mean. It fits if that is exactly one.

    An ID that is no subject's own may mean one that looks alike. But where a list has both `7` and `007`, those
    are two people, so neither is taken for the other.
    """
    written, known = list(written), set(subjects)
    alike, spellings = defaultdict(list), defaultdict(set)
    for subject in sorted(known):
        alike[loose_key(subject)].append(subject)
    for own in written:
        spellings[loose_key(own)].add(spelling(own))

    def fits(own: str) -> list[str]:
        candidates = [own] if own in known else alike[loose_key(own)]
        if len(spellings[loose_key(own)]) == 1:
            return candidates
        return [subject for subject in candidates if spelling(subject) == spelling(own)]

    return {own: fits(own) for own in written}


def with_visit(person: str, visit: str) -> str:
    """Return the name under which one visit's recording is stored."""
    return f"{person}@{visit}" if visit else person


def without_visit(subject: str, visit: str) -> str:
    return subject.removesuffix(f"@{visit}") if visit else subject
