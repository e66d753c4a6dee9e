"""MATLAB files: vectors, matrices, structures, and the results of Modelica tools."""

import io
import math
import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from certify.support.decoding import size_in_words
from certify.tables.names import time_reading
from certify.tables.options import MAX_CELLS, MAX_UNPACKED_BYTES, check_size
from certify.tables.source import Column, Floats, Source, blaming_the_file, listed, quoted
from certify.tables.table import Table

Arrays = list[tuple[str, Any]]
"""Each with its dotted path."""

MAX_ARRAYS = 200_000
_MAX_DEPTH = 30
_MATRIX, _COMPRESSED = 14, 15
_SCALAR_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 4, 5, 15
_HDF5_OFFSET = 512
_DAMAGED = "the .mat file is damaged or cut short"
_RESAVE = "save plain arrays with save(..., '-v7'), or export with writetable"


def is_matlab(data: bytes) -> bool:
    """Version 5 and later have a banner; version 4 begins with five small integers."""
    if data.startswith(b"MATLAB") and (data[126:128] in (b"IM", b"MI") or _is_hdf5(data)):
        return True
    for order in "<>" if len(data) > 20 else "":
        form, _, _, imaginary, length = struct.unpack_from(order + "5I", data)
        if form < 1053 and form % 10 < 3 and imaginary < 2 and 1 < length < 256:
            return True
    return False


def _is_hdf5(data: bytes) -> bool:
    """Early files of version 7.3 have the banner of 7.0 or 5.0, so the version field decides."""
    versioned = data[124:128] in (b"\x00\x02IM", b"\x02\x00MI")
    return versioned or data.startswith(b"MATLAB 7.3") or data.startswith(b"\x89HDF", _HDF5_OFFSET)


def read_matlab(data: bytes, source: Source) -> Table:
    if data.startswith(b"MATLAB") and _is_hdf5(data):
        raise source.error(f"version 7.3 .mat files, which are HDF5, are not read: {_RESAVE}")
    variables = _load(data, source)
    modelica = {"name", "dataInfo", "data_2"} <= variables.keys()
    columns, values = (_modelica if modelica else _workspace)(variables, source)
    source.note("Lines are the rows of the arrays in the .mat file.")
    if (gaps := int(np.isnan(values).any(axis=1).sum())) > 0:
        source.note(f"Values are missing in {gaps:,} of the rows.")
    values = values[: source.options.last_line]
    return Table(columns, values, np.arange(1, len(values) + 1), source)


def _load(data: bytes, source: Source) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB"):
        try:
            _Inspection("<" if data[126:128] == b"IM" else ">", source).file(data)
        except (_Malformed, struct.error, zlib.error, StopIteration) as error:
            raise source.error(_DAMAGED) from error
    with blaming_the_file(source, _DAMAGED):
        variables: dict[str, Any] = loadmat(io.BytesIO(data), chars_as_strings=False)
    # Of two variables with one name, `loadmat` keeps the later. `whosmat` fails on objects.
    names: list[str] = []
    with suppress(TypeError), blaming_the_file(source, _DAMAGED, passing=(TypeError,)):
        names = [name for name, _, _ in whosmat(io.BytesIO(data))]
    for name, count in Counter(names).items():
        if count > 1:
            places = listed([str(i) for i, other in enumerate(names, 1) if other == name])
            cause = f"variables {places} are each named {quoted(name)}"
            raise source.error(f"{cause}: save the file again with only one of them")
    return variables


class _Malformed(Exception):
    """The file's sizes or type codes contradict each other."""


class _Inspection:
    """SciPy trusts a file's sizes and type codes, and can crash on wrong ones."""

    def __init__(self, order: str, source: Source) -> None:
        self.order, self.source = order, source
        self.room, self.arrays = MAX_UNPACKED_BYTES, 0

    def file(self, data: bytes) -> None:
        for form, content in self._elements(memoryview(data)[128:]):
            if form == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(content, self.room + 1)
                self.room -= len(unpacked)
                if self.room < 0:
                    limit = size_in_words(MAX_UNPACKED_BYTES)
                    raise self.source.error(f"the file unpacks to more than the limit of {limit}")
                form, content = next(self._elements(memoryview(unpacked)))
            self._array(form, content, 0)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + 8 <= len(data):
            form, size = struct.unpack_from(self.order + "2I", data, at)
            if form >> 16:  # Up to four bytes are stored in the tag itself.
                yield form & 0xFFFF, data[at + 4 : at + 4 + (form >> 16)]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise _Malformed("an element runs past its end")
            yield form, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if form == _COMPRESSED else -size % 8)

    def _array(self, form: int, content: memoryview, depth: int) -> None:
        self.arrays += 1
        if self.arrays > MAX_ARRAYS or depth > _MAX_DEPTH:
            raise self.source.error(
                f"the file is past the limit of {MAX_ARRAYS:,} arrays, nested {_MAX_DEPTH} deep"
            )
        if form != _MATRIX:
            raise _Malformed("not an array")
        if not content:
            return
        elements = self._elements(content)
        flags, _ = struct.unpack(self.order + "2I", next(elements)[1])
        group, plain, nested = flags & 0xFF, list[memoryview](), 0
        for part, inner in elements:
            if part in _SCALAR_TYPES and not nested and len(plain) < 8:
                plain.append(inner)
            else:
                self._array(part, inner, depth + 1)
                nested += 1
        if group > _LAST_NUMERIC:
            return
        if not plain:
            raise _Malformed("an array has no dimensions")
        size = math.prod(struct.unpack(f"{self.order}{len(plain[0]) // 4}I", plain[0]))
        if group in (_CELL, _STRUCT, _OBJECT):
            intact = size <= max(nested, 1)
        else:
            parts = (5 if group == _SPARSE else 3) + bool(flags & 0x800)
            intact = not nested and len(plain) == parts and (group == _SPARSE or size <= MAX_CELLS)
        if not intact:
            raise _Malformed("an array's parts do not fit its kind")


def _strings(array: Any) -> list[str]:
    return ["".join(row).rstrip("\0 ") for row in np.atleast_2d(array)]


def _modelica(variables: dict[str, Any], source: Source) -> tuple[list[Column], Floats]:
    """Each name points to a column of constants or of samples, negated if the index is."""
    try:
        names, pointers, constants, samples = _modelica_parts(variables)
    except (KeyError, TypeError, ValueError) as error:
        raise source.error(_DAMAGED) from error
    if not len(samples):
        raise source.error("no rows of numbers were found")
    check_size(len(samples), len(pointers), source.place)
    values = np.empty((len(samples), len(pointers)))
    for index, (block, signed) in enumerate(pointers.tolist()):
        series = constants[:1].T if block == 1 else samples.T
        if abs(signed) > len(series) or not series.size:
            raise source.error(_DAMAGED)
        values[:, index] = np.sign(signed) * series[abs(signed) - 1]
    source.note("Read as the result file of a Modelica tool.")
    columns = [Column(name) for name in names]
    columns[0].unit = "s" if time_reading(columns[0].header) else ""
    return columns, values


def _modelica_parts(variables: dict[str, Any]) -> tuple[list[str], Any, Floats, Floats]:
    transposed = "binTrans" in _strings(variables["Aclass"])
    names, pointers, constants, samples = (
        np.asarray(variables[name]).T if transposed else np.asarray(variables[name])
        for name in ("name", "dataInfo", "data_1", "data_2")
    )
    matrices = all(part.ndim == 2 for part in (names, pointers, constants, samples))
    if not (matrices and 0 < len(names) == len(pointers) and pointers.shape[1] >= 2):
        raise ValueError("the parts do not fit each other")
    numbers = constants.astype(float), samples.astype(float)
    return _strings(names), pointers[:, :2].astype(int), *numbers


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Every real array within a variable, under its dotted path."""
    if type(value) is not np.ndarray:
        return
    fields = value.dtype.names or ()
    if value.dtype.kind in "iufb":
        if value.size and np.squeeze(value).ndim <= 2:
            yield name, np.squeeze(value)
    elif "values" in fields and "label" in fields:  # Simulink's "structure with time".
        for number, signal in enumerate(value.flat, 1):
            label = _label(signal["label"]) or f"signal{number}"
            yield from _arrays(f"{name}.{label}", signal["values"])
    else:
        for field in fields:
            yield from _field_arrays(name, field, value)


def _label(label: Any) -> str:
    """Simulink puts angle brackets around a name that a signal inherits."""
    is_text = type(label) is np.ndarray and label.dtype.kind == "U"
    return "".join(label.flat).strip().removeprefix("<").removesuffix(">") if is_text else ""


def _field_arrays(name: str, field: str, structure: Any) -> Iterator[tuple[str, Any]]:
    original = re.sub(r"^_\d+_", "", field)  # SciPy renames a second field `x` to `_1_x`.
    path = f"{name}.{original if original in structure.dtype.names else field}"
    items = list(structure[field].flat)
    if len(items) == 1:
        yield from _arrays(path, items[0])
    elif items and all(type(item) is np.ndarray and item.size == 1 for item in items):
        if all(item.dtype.kind in "iufb" for item in items):  # A structure for each row.
            yield path, np.array([item.flat[0] for item in items])
        elif all(item.dtype == items[0].dtype for item in items):
            yield from _arrays(path, np.concatenate([item.ravel() for item in items]))


def _workspace(variables: dict[str, Any], source: Source) -> tuple[list[Column], Floats]:
    names = [name for name in variables if not name.startswith("__")]
    # A list, since two signals may have one label.
    arrays = [found for name in names for found in _arrays(name, variables[name])]
    if (wanted := source.options.sheet) is not None:
        arrays = [(path, array) for path, array in arrays if f"{path}.".startswith(f"{wanted}.")]
        if not arrays:
            known = listed([quoted(name) for name in names], 20)
            raise source.error(f"--sheet {quoted(wanted)} names no array among {known}")
    rows = _row_count(arrays, source)
    fitting = [(path, array) for path, array in arrays if rows in array.shape]
    check_size(rows, sum(array.size // rows for _, array in fitting), source.place)
    _record_left_out(names, arrays, rows, source)
    return _columns(fitting, rows, source)


def _record_left_out(names: list[str], arrays: Arrays, rows: int, source: Source) -> None:
    left = {path: array.size for path, array in arrays if rows not in array.shape}
    seen = {path.partition(".")[0] for path, _ in arrays}
    unread = {name: 0 for name in names if name not in seen}
    # --sheet rules the other variables out.
    source.left_out = left | (unread if source.options.sheet is None else {})
    if left or unread:
        shown = listed([quoted(path) for path in left | unread])
        source.note(f"Left out, not being real arrays of {rows:,} rows: {shown} (--sheet).")


def _columns(arrays: Arrays, rows: int, source: Source) -> tuple[list[Column], Floats]:
    columns, series = [], []
    for path, array in arrays:
        if array.ndim == 2 and len(array) != rows:
            source.note(f"Each row of {quoted(path)} is read as one signal.")
            array = array.T
        for number, values in enumerate(array.reshape(rows, -1).T, 1):
            column = Column(path if array.ndim == 1 else f"{path}({number})")
            if values.dtype.kind in "iu" and values.max() > 2**53:
                column.verbatim = ["\n".join(map(str, values[: source.options.last_line]))]
            columns.append(column)
            series.append(values.astype(float))
    return columns, np.column_stack(series)


def _row_count(arrays: Arrays, source: Source) -> int:
    """The length of time if there is one, or else the greatest."""
    lengths = {path: max(array.shape) for path, array in arrays if array.ndim}
    if not lengths:
        raise source.error(
            "the file holds no arrays of real numbers, and objects such as table and timeseries "
            f"are not read: {_RESAVE}"
        )
    timed = {path: len(array) for path, array in arrays if array.ndim == 1 and time_reading(path)}
    if len(set(timed.values())) > 1:
        shared = Counter(n for _, array in arrays for n in array.shape)
        timed = {path: n for path, n in timed.items() if shared[n] > 1} or timed
    if len(set(timed.values())) > 1:
        raise source.error(
            f"{listed([quoted(path) for path in timed])} are times of different lengths: "
            "choose one structure or matrix with --sheet"
        )
    return int(max((timed or lengths).values()))
