"""The activities that studies report, and which of a model's labels belong to each."""

from collections.abc import Collection

ACTIVITIES = ("lying", "sitting", "standing", "shuffling", "walking", "running", "stairs", "cycling", "other")
NOT_WORN, MISSING, EXCLUDED = range(len(ACTIVITIES), len(ACTIVITIES) + 3)
SEDENTARY = ("lying", "sitting")
UPRIGHT = ("standing", "shuffling", "walking", "running", "stairs")
STEPPING = ("walking", "running", "stairs")
_SYNONYMS = {
    "laying": "lying",
    "jogging": "running",
    "upstairs": "stairs",
    "downstairs": "stairs",
    "biking": "cycling",
}


def activity_of(label: str) -> str:
    """By its words, so that `stairs_up` and `cycling_seated` are known. Any other label is `other`."""
    words = [_SYNONYMS.get(word, word) for word in label.lower().split("_")]
    if "stairs" in words:
        return "stairs"
    return words[0] if words[0] in ACTIVITIES and "to" not in words else "other"


def why_empty(known: Collection[str], has_thigh: bool) -> dict[str, str]:
    """For each family of measures that a model with these activities cannot give, the reason."""

    def lacks(*names: str) -> str:
        lacking = [name for name in names if name not in known]
        return f"The model has no {' or '.join(lacking)}." if lacking else ""

    thigh = "" if has_thigh else "There is no thigh sensor."
    reasons = {name: lacks(name) for name in ACTIVITIES[:-1]}
    reasons |= {"sedentary": lacks("sitting"), "upright": lacks("standing", "walking")}
    reasons["rises"] = reasons["sedentary"] or reasons["upright"]
    reasons["steps"] = lacks("walking") or thigh
    reasons["intensity"] = reasons["upright"] or thigh
    reasons["bed"] = reasons["sedentary"] or ("" if has_thigh else lacks("lying"))
    reasons["sleep"] = reasons["sedentary"] or thigh
    return {family: reason for family, reason in reasons.items() if reason}
