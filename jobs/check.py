"""`ray job submit -- python jobs/check.py`, with the flags of `weeklong check`."""

import sys

from weeklong.cli.main import main

if __name__ == "__main__":
    main(["check", *sys.argv[1:]])
