"""The Python interface. `weeklong/__init__.py` exports its names, and the command line calls its commands."""
