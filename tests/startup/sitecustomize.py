"""Python runs this in each process that the suite starts, of which there are hundreds.

Most of their time goes to imports, and about a seventh of that to looking for garbage that is not there.
"""

import gc

gc.set_threshold(100_000, 20, 100)
