"""Files to text, whichever editor or operating system saved them."""

import codecs
import os
import re
import stat
from pathlib import Path

from proofs_checks.verdict import BadInput, printable

# The little-endian mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
    (codecs.BOM_UTF8, "UTF-8"),
)
# Which bytes of every four are zero when ASCII is stored in a wide encoding.
_ZERO_PATTERNS = {
    (False, True, True, True): "UTF-32-LE",
    (True, True, True, False): "UTF-32-BE",
    (False, True, False, True): "UTF-16-LE",
    (True, False, True, False): "UTF-16-BE",
}
# Windows passes its five unassigned bytes through, where Python's codec stops.
_WINDOWS_1252 = "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(256))
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 1 << 16


def read_text(path: Path, *, limit: int, encoding: str | None = None) -> tuple[str, str]:
    """A file's text, with "\\n" line ends and no byte-order mark, and its encoding's name."""
    return decode(read_bytes(path, limit=limit), printable(str(path)), encoding)


def read_bytes(path: Path, *, limit: int) -> bytes:
    """The content of a file or a pipe. No more than `limit` bytes are ever held."""
    place = printable(str(path))
    too_large = BadInput(f"the file is larger than the limit of {size_in_words(limit)}", place)
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise BadInput("this is a folder, not a file", place)
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise BadInput("this is a device, not a file", place)
        if status.st_size > limit:
            raise too_large
        with open(path, "rb", opener=_open_without_waiting) as file:
            data = file.read(status.st_size + 1)
            if len(data) > status.st_size:  # A pipe, or a file that is still growing.
                data += file.read(limit + 1 - len(data))
    except BadInput:
        raise
    except FileNotFoundError:
        raise BadInput("no such file", place) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise BadInput(f"the file cannot be read: {cause.lower()}", place) from None
    if len(data) > limit:
        raise too_large
    return data


def decode(data: bytes, place: str, encoding: str | None = None) -> tuple[str, str]:
    """As `read_text`, for bytes that are already in memory."""
    name = encoding or _evident_encoding(data)
    text, name = (_decode_as(data, name, place), name) if name else _decode_narrow(data)
    # DOS ends a file with Ctrl-Z, and a logger that loses power leaves it padded with zeros.
    text = text.lstrip("\ufeff")
    text = text.rstrip("\x00\x1a") or text
    sample = text[:_SAMPLE]
    if 50 * len(_CONTROL.findall(sample)) > len(sample):
        raise BadInput("this is a binary file, not text", place)
    if "\r" in text:
        # Python's csv module writes "\r\r\n" on Windows when a file is opened in text mode.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, name


def size_in_words(size: int) -> str:
    """A number of bytes in the largest unit that divides it."""
    for unit, scale in (("MiB", 1 << 20), ("MB", 10**6), ("KiB", 1 << 10), ("kB", 10**3)):
        if size >= scale and size % scale == 0:
            return f"{size // scale} {unit}"
    return f"{size} bytes"


def _open_without_waiting(path: str, flags: int) -> int:
    """Opening a named pipe that nobody writes to would otherwise wait for ever."""
    if not hasattr(os, "O_NONBLOCK"):
        return os.open(path, flags)
    descriptor = os.open(path, flags | os.O_NONBLOCK)
    os.set_blocking(descriptor, True)
    return descriptor


def _evident_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    lanes = [data[offset:_SAMPLE:4] for offset in range(4)]
    first, second, third, fourth = (2 * lane.count(0) > len(lane) for lane in lanes)
    return _ZERO_PATTERNS.get((first, second, third, fourth))


def _decode_as(data: bytes, encoding: str, place: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise BadInput(
            f"the text is not valid {printable(encoding)}: save the file again as UTF-8",
            f"{place}, line {line}",
        ) from None
    except (LookupError, ValueError):
        raise BadInput(f"unknown text encoding '{printable(encoding)}'", place) from None


def _decode_narrow(data: bytes) -> tuple[str, str]:
    try:
        return data.decode("utf-8"), "UTF-8"
    except UnicodeDecodeError:
        valid = data.decode("utf-8", "ignore")
    stray_bytes = len(data) - len(valid.encode())
    wide_characters = len(valid) - len(valid.encode("ascii", "ignore"))
    if wide_characters < stray_bytes:
        return codecs.charmap_decode(data, "strict", _WINDOWS_1252)[0], "Windows-1252"
    # Mostly UTF-8: reading all of it as Windows-1252 would garble the letters that are right.
    strays = {0xDC00 + byte: _WINDOWS_1252[byte] for byte in range(128, 256)}
    return data.decode("utf-8", "surrogateescape").translate(strays), "UTF-8 and Windows-1252"
