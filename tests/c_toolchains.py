"""Compilers and an emulated Cortex-M7, for the tests and the benchmarks of exported controllers."""

import os
import re
import shutil
import subprocess
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
M7 = ["-mcpu=cortex-m7", "-mfpu=fpv5-d16", "-mfloat-abi=hard", "-mthumb", "-O2"]
ARM = "arm-none-eabi-"
START = Path(__file__).parent / "native" / "cortex_m7_start.c"


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing) and not os.environ.get("CI"), reason=f"no {missing}")


def call(folder, *command, given=None, expecting=0):
    """What it prints."""
    done = subprocess.run(
        [*map(str, command)], cwd=folder, input=given, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == expecting, (command, done.stdout[-2000:], done.stderr[-2000:])
    return done.stdout + done.stderr


def on_cortex_m7(folder, *sources):
    """Builds for the bare processor, and runs under QEMU. Output and exit go by semihosting."""
    linking = ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", "-lm", "-o", "m7.elf"]
    call(folder, f"{ARM}gcc", *STRICT[:1], *STRICT[2:], *M7, *sources, START, *linking)
    quiet = ["-nographic", "-monitor", "none", "-serial", "none", "-nic", "none"]
    board = ["-M", "mps2-an500", "-semihosting", "-kernel", "m7.elf"]
    return call(folder, "qemu-system-arm", *quiet, *board)


def footprint(folder):
    """On a Cortex-M7, in bytes. A circle of calls, or a stack of no fixed size, raises."""
    call(folder, f"{ARM}gcc", *STRICT, *M7, "-fcallgraph-info=su", "-c", "controller.c")
    flash, *written = _sections(folder, "controller.o")
    entries = [f"-Wl,-u,certify_{name}" for name in ("step", "filter", "finish")]
    bare = ["-nostartfiles", "-Wl,--gc-sections,-e,certify_init", *entries, "-lm", "-o", "bare.elf"]
    call(folder, f"{ARM}gcc", *M7, "controller.o", *bare)
    (folder / "owner.c").write_text('#include "controller.h"\ncertify_controller one;\n')
    call(folder, f"{ARM}gcc", *M7, "-c", "owner.c")
    return {
        "flash": flash,
        "flash with libm": sum(_sections(folder, "bare.elf")[:2]),
        "globals": sum(written),
        "struct": sum(_sections(folder, "owner.o")),
        "stack": _deepest_stack((folder / "controller.ci").read_text()),
        "needs": set(call(folder, f"{ARM}nm", "-u", "controller.o").split()) - {"U"},
    }


def _sections(folder, name):
    """The sizes of text, data and bss."""
    return [*map(int, call(folder, f"{ARM}size", name).splitlines()[1].split()[:3])]


def _deepest_stack(graph):
    """Without libm's own."""
    frames = re.findall(r'title: "([^"]+)"[^}]*?\\n(\d+) bytes \((\S+)\)', graph)
    assert frames and {kind for _, _, kind in frames} == {"static"}
    sizes, callees = {name: int(size) for name, size, _ in frames}, {}
    for caller, callee in re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graph):
        callees.setdefault(caller, set()).add(callee)
    TopologicalSorter(callees).prepare()

    @cache
    def depth(name):
        return sizes.get(name, 0) + max(map(depth, callees.get(name, ())), default=0)

    return max(map(depth, sizes))
