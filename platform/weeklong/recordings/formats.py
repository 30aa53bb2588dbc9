"""The formats that are read, and advice on those that are not."""

import re
from importlib import import_module
from pkgutil import iter_modules

from weeklong.channels import UNNAMED_SENSOR, sensors
from weeklong.recordings import exports
from weeklong.recordings.devices import actigraph, activpal, axivity, geneactiv, sens
from weeklong.recordings.format import Format, RawFile
from weeklong.recordings.recording import Findings, ReadSettings, Recording
from weeklong.recordings.tables.table import read_table

EXPORTS = tuple(
    import_module(f"{exports.__name__}.{module.name}").recognise for module in iter_modules(exports.__path__)
)


def _read_table(file: RawFile, sensor: str, settings: ReadSettings, findings: Findings) -> Recording:
    assert file.location is not None
    recording = read_table(file.location, settings, findings, EXPORTS)
    if sensor == UNNAMED_SENSOR or sensors(recording.channels) != [UNNAMED_SENSOR]:
        return recording
    findings.note("place", f"Taken for the {sensor}, as its name or the list of files says.")
    return recording.renamed({UNNAMED_SENSOR: sensor})


TEXT = Format("text table", (".csv", ".tsv", ".txt"), _read_table, from_device=False)
PARQUET = Format("Parquet", (".parquet",), _read_table, from_device=False)
FORMATS = (axivity.FORMAT, actigraph.FORMAT, geneactiv.FORMAT, sens.FORMAT, activpal.FORMAT, TEXT, PARQUET)
"""Of two files of one sensor, the one whose format comes first is read."""
_ENDINGS = "|".join(re.escape(ending) for one in FORMATS for ending in one.endings)
_NAME = re.compile(rf"(.+?)({_ENDINGS})(?:(?<!\.parquet)\.gz)?", re.IGNORECASE | re.DOTALL)
HEAD_BYTES = 256

UNREAD_ENDINGS = {
    ".agd": "holds ActiGraph epoch counts. Give the .gt3x file, or export its raw data as CSV with ActiLife",
    ".pal": "is an activPAL file of events. Give the .datx file, or export the raw acceleration with PALanalysis",
    ".eaf": "is ELAN's own file. Export it as tab-delimited text, and name that as the recording, with _labels.txt",
    ".boris": "is BORIS's own file. Export its events as CSV, and name that as the recording, with _labels.csv",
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
