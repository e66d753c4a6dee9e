"""The exported code, compiled once into a cache and loaded into this process."""

import ctypes
import os
import shlex
import shutil
import subprocess
from hashlib import sha256
from pathlib import Path
from platform import machine
from tempfile import TemporaryDirectory

import numpy as np

from certify.native.source import Source, code
from certify.support.files import cache_folder
from proofs_checks.rounding import Array
from proofs_checks.verdict import BadInput

INSTALL = "on Debian or Ubuntu, run: sudo apt-get install gcc libc6-dev"
FLAGS = ("-std=c99", "-O2", "-shared", "-fPIC")
CHOOSERS = ("law", "mpc", "filter")  # as in c/step.c
SOURCES = ("cloud", "local", "hold", "fallback")  # as in the header


def compiler() -> list[str]:
    """The command in CC, or else the first that is found."""
    try:
        chosen = shlex.split(os.environ.get("CC", ""))
    except ValueError as error:
        raise BadInput(f"this is no command: {error}", "CC") from None
    for command in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if found := shutil.which(command[0]):
            return [found, *command[1:]]
    missing = f"CC names {chosen[0][:60]!r}, which is not found" if chosen else "none is installed"
    raise BadInput(f"this needs a C compiler, and {missing}: {INSTALL}", "engine")


def compiled(source: Source) -> Path:
    """The shared library. It appears in the cache only when it is whole."""
    command, cache = [*compiler(), *FLAGS], cache_folder()
    texts = {"controller.h": source.header(b""), "controller.c": source.controller()}
    texts["bridge.c"] = code("bridge.c")
    key = repr([command, os.stat(command[0]).st_mtime_ns, machine(), texts])
    library = cache / f"controller-{sha256(key.encode()).hexdigest()[:32]}.so"
    if library.is_file():
        return library
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=cache) as scratch:
            for name, text in texts.items():
                Path(scratch, name).write_text(text, encoding="ascii")
            _build([*command, "bridge.c", "-o", library.name, "-lm"], scratch)
            Path(scratch, library.name).replace(library)
    except OSError as error:
        cause = (
            f"the compiled controller cannot be kept here ({error.strerror}): set XDG_CACHE_HOME"
        )
        raise BadInput(cause, str(cache)) from None
    return library


def _build(command: list[str], folder: str) -> None:
    done = subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        errors = [line for line in done.stderr.splitlines() if "error" in line] or [done.stderr]
        said = " ".join(errors[0].split())[:300]
        raise BadInput(f"{command[0]} failed ({said}). For a working one, {INSTALL}", "engine")


class Board:
    """One controller's memory, and the compiled functions that act on it."""

    def __init__(self, source: Source) -> None:
        path = compiled(source)
        try:
            self._library = library = ctypes.CDLL(str(path))
        except OSError as error:
            raise BadInput(f"it cannot be loaded, so delete it: {error}", str(path)) from None
        pointer, guard, model = ctypes.c_void_p, source.guard, source.model
        library.bridge_size.restype = library.bridge_lasting_size.restype = ctypes.c_size_t
        library.certify_status_text.restype = ctypes.c_char_p
        library.certify_init.argtypes = [pointer]
        library.bridge_step.argtypes = [pointer, pointer, ctypes.c_int, pointer, pointer]
        evidence = guard.generators + guard.matched if guard else 0
        self._memory = np.zeros(library.bridge_size() // 8 + 1)
        self.lasting = self._memory.view(np.uint8)[: library.bridge_lasting_size()]
        self._measurement, self._wanted = np.zeros(len(model.measured)), np.zeros(len(model.u))
        self._found = np.zeros(1 + len(model.u) + evidence)
        arrays = self._memory, self._measurement, self._wanted, self._found
        self._addresses = [array.ctypes.data for array in arrays]
        self.reset()

    def reset(self) -> None:
        self._library.certify_init(self._addresses[0])

    def step(
        self, measurement: Array, chooser: str, wanted: Array | None
    ) -> tuple[int, str, Array]:
        """The status and the source. Then every input, and after them the guard's evidence."""
        self._measurement[:] = measurement
        if wanted is not None:
            self._wanted[:] = wanted
        memory, measured, wish, found = self._addresses
        status = self._library.bridge_step(memory, measured, CHOOSERS.index(chooser), wish, found)
        return status, SOURCES[int(self._found[0])], self._found[1:].copy()

    def text_of(self, status: int) -> str:
        return str(self._library.certify_status_text(status).decode())
