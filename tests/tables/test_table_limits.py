import random
import subprocess
import sys

import pytest

from certify.tables import TableOptions, options, read_table
from proofs_checks.verdict import BadInput


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("t,x\n", "no rows of numbers"),
        ("1," * 10_001, "limit of 10,000"),
        ("t,x\n0,1\n1," + "9" * 10**6, "line 3: the line is longer"),
        ("a," * 9_000 + "\n" + "1,2\n" * 6_000, "limit of 50,000,000"),
        (b"ULog\x01\x12\x35", "ulog2csv"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"),
        (b"MATLAB 7.3".ljust(126) + b"IM", "-v7"),
        ("t: 0\n" * 10**4 + "x" * 10**6 + "!", "longer"),
    ],
    ids=range(9),
)
def test_refusals(read, content, cause):
    with pytest.raises(BadInput, match=cause):
        read(content)


def test_too_many_lines(read, monkeypatch):
    monkeypatch.setattr(options, "MAX_LINES", 100)
    with pytest.raises(BadInput, match="more lines than the limit of 100"):
        read("1\n" * 101)


def test_too_large_a_file(tmp_path):
    with open(path := tmp_path / "large.csv", "wb") as file:
        file.truncate(options.MAX_BYTES + 1)
    with pytest.raises(BadInput, match="limit of 500 MB"):
        read_table(path)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("delimiter", "ab"),
        ("decimal", ";"),
        ("header_line", -1),
        ("last_line", 0),
        ("time_unit", "kg"),
        ("date_order", "dd"),
        ("sample_time", float("nan")),
    ],
)
def test_bad_options_name_their_flag(name, value):
    with pytest.raises(BadInput, match="--" + name.replace("_", "-")):
        TableOptions(**{name: value})


def test_any_text_gives_a_table_or_a_message(read):
    pieces = [*',,;\t \n\n\n"#-.:e', "1", "2.5", "t", "x", "time", "2024-01-02", "10:00:00", "nan"]
    generator = random.Random(0)
    for _ in range(400):
        try:
            table = read("".join(generator.choices(pieces, k=generator.randrange(40))))
            assert table.values.shape == (len(table.lines), len(table.headers))
            table.match(["x"])
            table.times()
        except BadInput as error:
            assert "log.csv" in error.place


def test_importing_the_reader_loads_no_heavy_library():
    code = "import sys, certify.tables; print({'pandas', 'openpyxl'} & set(sys.modules))"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert result.stdout.strip() == b"set()"
