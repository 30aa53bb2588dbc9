"""Tables of any origin.

`text.py` gives lines, `header.py` and `columns.py` say what they hold, and `cells.py` or `parquet.py` parses them.
`rows.py` adds times and labels, and `table.py` makes streams in g. Small tables that people type use `sheet.py`.
"""
