"""From a path to a table. The content decides the format, since extensions often mislead."""

from pathlib import Path

from certify.support.decoding import decode, read_bytes
from certify.tables.dialect import JOINT, Dialect
from certify.tables.guesses import NoNumbers
from certify.tables.matlab import is_matlab, read_matlab
from certify.tables.options import MAX_BYTES, TableOptions, check_size
from certify.tables.reshaping import named_rows, pasted_lines, unwrapped
from certify.tables.source import Source
from certify.tables.table import Table
from certify.tables.text import read_delimited
from certify.tables.workbook import sheet_text
from proofs_checks.verdict import printable

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook: save it as .xlsx or CSV",
    b"\x1f\x8b": "a gzip archive: unpack it first",
    b"ULog\x01": "a PX4 ULog: export it with ulog2csv",
    b"#ROSBAG V": "a ROS bag: export a topic with rostopic echo -b BAG -p TOPIC",
    b"\x89MCAP": "an MCAP recording: export it as CSV",
    b"SQLite format 3\0": "an SQLite database: export it as CSV",
    b"TDSm": "a LabVIEW TDMS file: export it as .lvm, .xlsx or CSV",
    b"\x89HDF": "an HDF5 file: export it as CSV",
}
_DEFAULTS = TableOptions()


def read_table(path: Path, options: TableOptions = _DEFAULTS) -> Table:
    """Read delimited text, an .xlsx workbook or a .mat file, or raise `BadInput`."""
    return TableFile(path).read(options)


class TableFile:
    """A file's content, to be read in one way or several. A pipe gives it only once."""

    def __init__(self, path: Path) -> None:
        self.place, self._data = printable(str(path)), read_bytes(path, limit=MAX_BYTES)

    def read(self, options: TableOptions) -> Table:
        data, source = self._data, Source(self.place, options)
        if data.startswith(b"PK\x03\x04"):
            return _read_workbook(data, source)
        if is_matlab(data):
            return read_matlab(data, source)
        for signature, description in _OTHER_FORMATS.items():
            if data.startswith(signature):
                raise source.error(f"this is {description}")
        text, encoding = decode(data, source.place, options.encoding)
        source.note(f"Read as {encoding} text (--encoding).")
        return _read_text(text, source)


def _read_text(text: str, source: Source) -> Table:
    check_size(text.count("\n"), 0, source.place)
    if reshaped := named_rows(text, source):
        return read_delimited(reshaped[0], source, Dialect(JOINT), names=reshaped[1])
    return read_delimited(unwrapped(text), source)


def _read_workbook(data: bytes, source: Source) -> Table:
    text = sheet_text(data, source)
    if (lines := pasted_lines(text, source)) is not None:
        return _read_text(lines, source)
    try:
        return read_delimited(text, source, Dialect(JOINT))
    except NoNumbers:
        cause = source.remedy or "no rows of numbers were found: if there are some, give --sheet"
        raise source.error(cause, kind=NoNumbers) from None
