"""`ray job submit -- python jobs/predict.py`, with the flags of `weeklong predict`."""

import sys

from weeklong.cli.main import main

if __name__ == "__main__":
    main(["predict", *sys.argv[1:]])
