"""The names in a prediction's folder."""

MARKER = "prediction.json"
SUBJECTS = "subjects"
SUMMARIES = "summaries"
RESULTS = frozenset({"days.csv", "subjects.csv", "dictionary.csv", "report.html", SUBJECTS, SUMMARIES})
