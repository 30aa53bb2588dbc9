"""The measures that studies publish, as plain functions over a time line."""
