"""The sheets of an .xlsx file, as the lines of text that saving each as a table would give."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice

from weeklong.errors import InputError
from weeklong.storage import Location

MAX_UNPACKED_BYTES = 2**28
MAX_COLUMNS = 100


def sheets_as_lines(file: Location, most_rows: int) -> Iterator[list[str]]:
    """Cells are separated by tabs. A formula gives the value that was last saved."""
    import openpyxl  # Slow to import, and most commands open no workbook.

    try:
        content = io.BytesIO(file.read_bytes())
        if sum(member.file_size for member in zipfile.ZipFile(content).infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{file} holds over {MAX_UNPACKED_BYTES >> 20} MB. Save its table as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs store wrong ones
            rows = islice(sheet.iter_rows(values_only=True), most_rows + 1)
            lines = ["\t".join(map(_text, row[:MAX_COLUMNS])) for row in rows]
            if len(lines) > most_rows and lines[-1].strip():
                raise InputError(f"{file} has over {most_rows:,} rows. Split it.")
            yield lines
    except InputError:
        raise
    except Exception as error:  # damage reaches the errors of zip, XML and openpyxl alike
        raise InputError(
            f"{file} is no whole .xlsx file ({type(error).__name__}). Save it again, or as CSV."
        ) from error


def _text(value: object) -> str:
    if isinstance(value, datetime):
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
    elif isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        value = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    elif isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else " ".join(str(value).replace('"', "").split())
