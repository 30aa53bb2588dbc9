"""The layouts of public data sets, and their download."""
