"""The names in a prediction's folder."""

MARKER = "prediction.json"
SUBJECTS = "subjects"
SUMMARIES = "summaries"
PEOPLE = "people"
MEASURE_TABLES = ("measures.csv", "nights.csv", "domains.csv")
RESULTS = frozenset(
    {
        "days.csv",
        "subjects.csv",
        "dictionary.csv",
        "report.html",
        SUBJECTS,
        SUMMARIES,
        PEOPLE,
        *MEASURE_TABLES,
    }
)
