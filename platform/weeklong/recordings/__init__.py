"""Reading recordings. A study's files take this path:

1. `people/` decides from names, or from `files.csv`, whose each file is and where it was worn.
2. `formats.py` chooses a reader by the file's ending. A device's own file goes to its module in `devices/`.
3. A table goes to `tables/`, which knows no maker. It is told the columns, units and clock of a maker's export by
   that maker's module in `exports/`, and judges everything else from the table itself.
4. `people/joining.py` joins one person's files, `labels/` adds their labels, and `clocks/` puts them on local time.

The result is a `Recording` (`recording.py`): streams of chunks in g, and remarks on all that was assumed.
"""
