import os

import pytest

from certify.support.decoding import read_text
from proofs_checks.verdict import BadInput

TEXT = "name = 'café at 20 °C'\nsteps = 3\n"


def decoded(tmp_path, data, **keywords):
    path = tmp_path / "file.txt"
    path.write_bytes(data)
    return read_text(path, limit=1000, **keywords)


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("name", ["UTF-8", "UTF-16-LE", "UTF-16-BE", "UTF-32-LE", "UTF-32-BE"])
def test_unicode_encodings_and_line_ends(tmp_path, mark, ending, name):
    assert decoded(tmp_path, (mark + TEXT.replace("\n", ending)).encode(name)) == (TEXT, name)


def test_windows_code_page(tmp_path):
    assert decoded(tmp_path, TEXT.encode("cp1252")) == (TEXT, "Windows-1252")


def test_a_stray_byte_leaves_the_other_letters_intact(tmp_path):
    assert decoded(tmp_path, "θ° caf".encode() + b"\xe9")[0] == "θ° café"


def test_a_named_encoding_is_obeyed(tmp_path):
    assert decoded(tmp_path, "ток".encode("cp1251"), encoding="cp1251") == ("ток", "cp1251")


def test_padding_after_the_text_is_dropped(tmp_path):
    assert decoded(tmp_path, b"1,2\n" + bytes(500))[0] == "1,2\n"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (bytes(range(256)), None, "binary"),
        (bytes(64), None, "binary"),
        (b"x" * 1001, None, "limit of 1 kB"),
        (b"a\nb\xff", "utf-8", "line 2: the text is not valid utf-8"),
        (b"a", "klingon", "unknown text encoding"),
        (b"a", "hex", "unknown text encoding"),
    ],
)
def test_refusals_name_the_cause(tmp_path, data, encoding, message):
    with pytest.raises(BadInput, match=message):
        decoded(tmp_path, data, encoding=encoding)


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(BadInput, match="no such file"):
        read_text(tmp_path / "absent", limit=10)
    with pytest.raises(BadInput, match="folder"):
        read_text(tmp_path, limit=10)
    with pytest.raises(BadInput, match="cannot be read"):
        read_text(tmp_path / "a\0b", limit=10)


@pytest.mark.skipif(os.name != "posix", reason="needs devices and named pipes")
def test_devices_and_idle_pipes_do_not_hang(tmp_path):
    with pytest.raises(BadInput, match="device"):
        read_text(tmp_path / os.devnull, limit=10)
    os.mkfifo(tmp_path / "pipe")
    assert read_text(tmp_path / "pipe", limit=10)[0] == ""
