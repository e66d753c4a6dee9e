"""Cells to floats: pandas reads the clean columns, and the rest are read cell by cell."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from certify.tables.cells import MISSING, SOFT_HYPHEN, WORDS, decimal_mark, number_and_unit, tidy
from certify.tables.shapes import Layout
from certify.tables.source import Column, Floats, Integers, Source, listed, on_lines, quoted

_NOTED_COLUMNS = 12


class Numbers:
    """Collects blocks of rows that all have one cell for each column."""

    def __init__(self, layout: Layout, delimiter: str, source: Source) -> None:
        self.columns, self.source, self.delimiter = layout.columns, source, delimiter
        cells = [cell for row in layout.sample[:200] for cell in row[:200]]
        numbers = [found[0] for cell in cells if (found := number_and_unit(tidy(cell)))]
        marks = [decimal_mark(number) for number in numbers]
        self.proved = source.options.decimal or _majority(marks)
        self.mark = self.proved or "."
        self.used_comma = self.mark == ","
        self.kept = {i for i, column in enumerate(self.columns) if column.dated}
        for row in layout.sample[:3] + layout.sample[-1:]:
            large = (i for i, cell in enumerate(row) if re.match(r"[1-9]\d{8}", cell))
            self.kept |= {i for i in large if i < len(self.columns)}
        self.blocks: list[Floats] = []
        self.untidy: dict[int, list[tuple[int, str]]] = {}
        self.spoiled: dict[int, str] = {}
        """For each column, a cell that could not be read."""
        self.rows = 0

    def add(self, rows: Sequence[str], delimiter: str) -> None:
        frame = self._parse(rows, delimiter)
        block = np.full((len(rows), len(self.columns)), np.nan)
        for index, (_, series) in enumerate(frame.items()):
            column = self.columns[index]
            if series.dtype.kind in "iufb":
                block[:, index] = series.to_numpy(dtype=float)
                continue
            cells = series.to_numpy(dtype=object, na_value="").tolist()
            text = "\n".join(map(str, cells))
            if index in self.kept:
                column.verbatim.append(text)
            if not column.dated:
                self.untidy.setdefault(index, []).append((self.rows, text))
        self.blocks.append(block)
        self.rows += len(rows)

    def finish(self, lines: Integers) -> Floats:
        values = np.concatenate(self.blocks)
        self.blocks.clear()
        for index, column in enumerate(self.columns):
            label = self._label(index)
            self.spoiled[index] = self._read_untidy(index, values[:, index], lines, label)
            if column.percent:
                self._read_percent(values[:, index], label)
        return values

    def report(self, values: Floats, lines: Integers) -> None:
        """Note what is missing from the rows that are kept."""
        remarks, textual = [], []
        for index, column in enumerate(self.columns):
            label, spoiled = self._label(index), self.spoiled[index]
            gaps = np.isnan(values[:, index])
            if column.dated or not gaps.any():
                continue
            if gaps.all():
                textual += [quoted(column.header)] if column.header else []
                continue
            example = f", such as {quoted(spoiled)}," if spoiled else ""
            remarks.append(
                f"In {label}, cells that are empty or not numbers{example} count as missing: "
                f"{on_lines(lines[gaps])}."
            )
        if len(remarks) > _NOTED_COLUMNS:
            remarks[_NOTED_COLUMNS:] = [
                f"Values are missing in {len(remarks) - _NOTED_COLUMNS} more columns."
            ]
        if self.used_comma:
            self.source.note("Commas in numbers are decimal commas (--decimal).")
        if textual:
            self.source.note(f"There are no numbers under {listed(textual)}.")
        for remark in remarks:
            self.source.note(remark)

    def _label(self, index: int) -> str:
        header = self.columns[index].header
        return f"column {quoted(header) if header else index + 1}"

    def _read_percent(self, values: Floats, label: str) -> None:
        as_fraction = self.source.options.percent == "fraction"
        if as_fraction:  # Moves the decimal point, since a division would round a second time.
            distinct, places = np.unique(values, return_inverse=True)
            values[:] = np.array([float(Decimal(repr(v)) / 100) for v in distinct.tolist()])[places]
        self.source.note(f"In {label}, 50% is read as {0.5 if as_fraction else 50} (--percent).")

    def _parse(self, rows: Sequence[str], delimiter: str) -> Any:
        import pandas

        # Before 3.1 the default parser can be wrong in the last digit.
        version = tuple(map(int, pandas.__version__.split(".")[:2]))
        exact: dict[str, Any] = {"float_precision": "round_trip"} if version < (3, 1) else {}
        # A NUL would end a cell early, and pandas would drop a first row that is blank.
        text = "\n".join([delimiter.join(map(str, range(len(self.columns)))), *rows, ""])
        settings: dict[str, Any] = exact | {
            "sep": delimiter,
            "decimal": "." if delimiter == "," else self.mark,
            "quoting": csv.QUOTE_NONE,
            "index_col": False,
            "skip_blank_lines": False,
            "keep_default_na": False,
            "na_values": ["", "nan", "NaN"],
            "low_memory": False,
        }
        data = text.replace("\0", "\ufffd").encode(errors="replace")
        as_text = {str(index): object for index in self.kept}
        try:
            return pandas.read_csv(io.BytesIO(data), dtype=as_text or None, **settings)
        except OverflowError:  # An integer of hundreds of digits.
            return pandas.read_csv(io.BytesIO(data), dtype=object, **settings)

    def _read_untidy(self, index: int, values: Floats, lines: Integers, label: str) -> str:
        """Fill in what pandas left as text, and return a cell that could not be read."""
        hard = self._read_plain(index, values)
        numbers = self._without_units(hard, self.columns[index], bool(np.isfinite(values).any()))
        for cell in [cell for cell in numbers if SOFT_HYPHEN in cell]:
            del numbers[cell]
            column = self.columns[index]
            column.soft_hyphen = column.soft_hyphen or int(lines[hard[cell][0]])
        unsure = next((cell for cell, n in numbers.items() if decimal_mark(n) == "?"), None)
        mark = self.mark
        if unsure is not None:
            mark = self._settle(
                numbers[unsure], numbers.values(), values, label, lines[hard[unsure][0]]
            )
        spoiled = ""
        for cell, rows in hard.items():
            word = tidy(cell).lower()
            value = self._float(numbers[cell], mark) if cell in numbers else _word_value(cell)
            if value is not None:
                values[rows] = value
            elif word and word not in MISSING:
                spoiled, column = spoiled or cell.strip(), self.columns[index]
                column.last_unreadable = max(column.last_unreadable, int(lines[rows[-1]]))
        return spoiled

    def _read_plain(self, index: int, values: Floats) -> dict[str, list[int]]:
        """Fill in the cells that `float` reads, and return the rows of each other cell."""
        hard: dict[str, list[int]] = {}
        for start, text in self._without_unit(index, values):
            quick = text.replace("_", "?")
            if self.mark == ",":
                quick = quick.replace(".", "?").replace(",", ".")
            block = []
            for row, (cell, easy) in enumerate(
                zip(text.split("\n"), quick.split("\n"), strict=True)
            ):
                try:
                    block.append(math.nan if cell in hard else float(easy))
                except ValueError:
                    block.append(math.nan)
                    hard[cell] = []
                if cell in hard:
                    hard[cell].append(start + row)
            values[start : start + len(block)] = block
        return hard

    @staticmethod
    def _without_units(cells: Iterable[str], column: Column, has_bare: bool) -> dict[str, str]:
        """The number in each cell whose unit is that of its column."""
        parts = {cell: found for cell in cells if (found := number_and_unit(tidy(cell)))}
        units = {unit for _, unit in parts.values()}
        if len(units) == 1 and not has_bare:
            column.unit = units.pop() or column.unit
        else:  # `5 mV` among volts must not be read as 5.
            parts = {cell: part for cell, part in parts.items() if part[1] in ("", column.unit)}
        column.percent |= any(unit == "%" for _, unit in parts.values())
        return {cell: number for cell, (number, _) in parts.items()}

    def _without_unit(self, index: int, read: Floats) -> list[tuple[int, str]]:
        """A column's text, less a unit that ends every cell, as in MATLAB's `0.5 sec`."""
        texts = self.untidy.pop(index, [])
        first = texts[0][1].partition("\n")[0] if texts else ""
        found = number_and_unit(first.strip())
        if not (
            found and found[1] and first.lstrip().startswith(found[0]) and np.isnan(read).all()
        ):
            return texts
        ending = first.lstrip().removeprefix(found[0]) + "\n"
        bare = [(start, (text + "\n").replace(ending, "\n")[:-1]) for start, text in texts]
        whole = all((text + "\n").count(ending) == text.count("\n") + 1 for _, text in texts)
        if not whole or any(re.search(r"[^\d\s.,eE+-]", text) for _, text in bare):
            return texts
        self.columns[index].unit = found[1]
        self.columns[index].percent = found[1] == "%"
        return bare

    def _float(self, number: str, mark: str) -> float | None:
        own = decimal_mark(number)
        if own in (".", ",") and own != (self.source.options.decimal or own):
            return None
        mark = own if own in (".", ",") else mark
        self.used_comma |= mark == "," and "," in number
        digits = number.replace("," if mark == "." else ".", "").replace(",", ".")
        return float(digits.lower().replace("d", "e"))

    def _settle(
        self, unsure: str, numbers: Iterable[str], read: Floats, label: str, line: int
    ) -> str:
        """The decimal mark of a column that holds a number like `1,234`."""
        read = read[np.isfinite(read)]
        mark = self.source.options.decimal or _majority(map(decimal_mark, numbers))
        if not mark and (read % 1).any():
            mark = self.mark
        if not mark and "." in unsure and not self.proved:
            mark = "."
        if not mark and self.proved and (read.size or (self.proved, self.delimiter) == (".", ",")):
            mark = self.proved
        if not mark and self.proved and self.proved in unsure:
            mark = self.proved
        if not mark and not self.proved and self.delimiter == ";" and not read.any():
            mark = ","  # The reason that such files use semicolons.
        if not mark:
            raise self.source.error(
                f"{quoted(unsure)} in {label} may have a decimal mark or a mark between "
                "thousands: give --decimal comma or --decimal point",
                line,
            )
        if mark not in unsure:
            self.source.note(f"In {label}, {quoted(unsure)} is read as thousands (--decimal).")
        return mark


def _word_value(cell: str) -> float | None:
    return None if SOFT_HYPHEN in cell else WORDS.get(tidy(cell).lower())


def _majority(marks: Iterable[str]) -> str:
    proved = [mark for mark in marks if mark in (".", ",")]
    return max(".,", key=proved.count) if proved else ""
