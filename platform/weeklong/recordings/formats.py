"""The formats that are read, and advice on those that are not."""

import re

from weeklong.recordings.devices import actigraph, axivity, geneactiv, sens
from weeklong.recordings.format import Format, RawFile
from weeklong.recordings.tables import table

FORMATS = (axivity.FORMAT, actigraph.FORMAT, geneactiv.FORMAT, sens.FORMAT, table.TEXT, table.PARQUET)
"""Of two files of one sensor, the one whose format comes first is read."""
_ENDINGS = "|".join(re.escape(ending) for one in FORMATS for ending in one.endings)
_NAME = re.compile(rf"(.+?)({_ENDINGS})(?:(?<!\.parquet)\.gz)?", re.IGNORECASE | re.DOTALL)
HEAD_BYTES = 256

EXPORTS = {
    ".agd": "holds ActiGraph epoch counts. Give the .gt3x file, or export its raw data as CSV with ActiLife",
    **dict.fromkeys(
        (".datx", ".pal"),
        "is an activPAL file. Export the uncompressed raw acceleration as CSV with PALanalysis",
    ),
    ".omx": "is an Open Movement file. Export the raw data as CSV",
    ".wav": "is a WAV file. Give the .cwa file that it was made from, or export CSV",
    **dict.fromkeys((".xlsx", ".xls", ".ods"), "is a spreadsheet. Save it as CSV"),
    **dict.fromkeys((".h5", ".hdf5", ".mat", ".edf", ".npy", ".pkl", ".rds"), "is a data file. Export CSV"),
    **dict.fromkeys((".zip", ".tar", ".tgz", ".gz", ".rar", ".xz", ".bz2"), "is packed. Unpack it"),
}


def split_ending(name: str) -> tuple[str, Format] | None:
    """A file's name without its ending, and the first format that has that ending."""
    found = _NAME.fullmatch(name)
    return found and (found[1], next(one for one in FORMATS if found[2].lower() in one.endings))


def format_of(file: RawFile, by_ending: Format) -> Format:
    *marked, last = (one for one in FORMATS if one.endings == by_ending.endings)
    return next((one for one in marked if one.opens_with in file.read(0, HEAD_BYTES)), last)
