"""From a study's recordings to its tables and pages.

`study.py` finds the people and the model. `person.py` takes one person from files to rows, and `run.py` maps that
over everyone. `tables.py` and `report.py` then join the rows, and compute nothing but the cohort's means.
"""
