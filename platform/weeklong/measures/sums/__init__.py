"""The measures of `measures.csv`. A new one is a module here with a `MEASURE`; nothing else registers it."""
