"""From a person's time line to their rows in the study's tables.

`settled.py` decides what each second was: excluded, missing, not worn, in bed, or an activity. `tables.py` then
adds those seconds up by day and by domain, with each measure in `sums/`. Nothing else counts anything.
"""
