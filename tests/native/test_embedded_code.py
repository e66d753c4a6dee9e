"""The exported code, tried as embedded code is: strict compilers, sanitizers, and a Cortex-M7."""

import re
import shutil
from pathlib import Path

import pytest
from c_cases import PROBLEMS, exported
from c_toolchains import ARM, STRICT, call, footprint, needs, on_cortex_m7

HOSTILE = Path(__file__).with_name("hostile_inputs.c")
SANITIZED = ["-O1", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
KINDS = [*PROBLEMS, "cart_pid", "reactor_thermometer", "tanks", "pendulum"]
LIBM = "acos asin atan atan2 ceil cos exp floor fmod hypot log pow round sin sqrt tan tanh".split()  # noqa: SIM905
pytestmark = needs("gcc", "clang", "cmake", f"{ARM}gcc", "qemu-system-arm")


@pytest.mark.parametrize("name", KINDS)
def test_it_builds_with_no_warning_and_survives_any_number(name, tmp_path):
    exported(name, tmp_path)
    call(tmp_path, "gcc", *STRICT, "-O2", "controller.c", "example.c", "-lm")
    call(tmp_path, "clang", *STRICT, "-fsyntax-only", "controller.c", "example.c")
    compiler = "clang" if KINDS.index(name) % 2 else "gcc"
    call(tmp_path, compiler, *STRICT, *SANITIZED, "-I.", HOSTILE, "-lm")
    assert "FAILED" not in call(tmp_path, "./a.out")


@pytest.mark.parametrize("name", ["language", "deployed", "pendulum"])
def test_it_runs_on_a_cortex_m7_with_no_heap_globals_or_recursion(name, tmp_path):
    exported(name, tmp_path)
    assert on_cortex_m7(tmp_path, "-I.", HOSTILE).count("ok: ") == 6
    found, header = footprint(tmp_path), (tmp_path / "controller.h").read_text()
    stated = int(re.search(r"CERTIFY_MEMORY_BYTES (\d+)", header)[1])
    assert found["globals"] == 0 and 0.9 * stated < found["struct"] <= stated
    assert found["stack"] <= int(re.search(r"(\d+) bytes of stack", header)[1])
    assert found["needs"] <= {*LIBM, "memcpy", "memmove", "memset"}  # which any compiler may call


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("flag", ["-ffast-math", "-Ofast", "-ffinite-math-only"])
def test_fast_math_is_refused(compiler, flag, tmp_path):
    exported("unlimited", tmp_path)
    said = call(tmp_path, compiler, flag, "-fsyntax-only", "controller.c", expecting=1)
    assert "without -ffast-math" in said


def test_a_program_that_flushes_subnormals_or_rounds_otherwise_gets_a_fault(tmp_path):
    exported("unlimited", tmp_path)
    call(tmp_path, "gcc", "-O2", "-c", "controller.c", "example.c")
    (tmp_path / "upward.c").write_text(
        "#include <fenv.h>\n"
        "__attribute__((constructor)) static void early(void) { fesetround(FE_UPWARD); }\n"
    )
    for more, code in ((), 0), (("-ffast-math",), 1), (("upward.c",), 1):
        call(tmp_path, "gcc", "controller.o", "example.o", *more, "-lm")
        assert ("round to nearest" in call(tmp_path, "./a.out", given="0", expecting=code)) == code


def test_a_flag_that_defines_no_macro_cannot_make_a_nan_certified(tmp_path):
    exported("unlimited", tmp_path)
    call(tmp_path, "clang", "-O2", "-fno-honor-nans", "controller.c", "example.c", "-lm")
    status, applied = call(tmp_path, "./a.out", given="nan", expecting=1).split()[:2]
    assert status == "1" and abs(float(applied)) < 1


def test_the_self_test_fails_with_a_careless_libm(tmp_path):
    exported("language", tmp_path)
    (tmp_path / "careless.c").write_text(
        "float expf(float);\ndouble exp(double x) { return expf((float)x); }\n"
    )
    call(tmp_path, "gcc", "-fno-builtin", "self_test.c", "careless.c", "-lm")
    assert re.findall("FAILED: (.*)", call(tmp_path, "./a.out", expecting=1)) == [
        "libm is accurate"
    ]


def test_cmake_builds_it_and_two_controllers_share_a_program(tmp_path):
    exported("deployed", tmp_path / "a", prefix="left")
    exported("cart_pid", tmp_path / "b", prefix="Right_2")
    call(tmp_path, "cmake", "-S", "a", "-B", "build", "-DCMAKE_BUILD_TYPE=None")
    call(tmp_path, "cmake", "--build", "build")
    assert "100% tests passed" in call(tmp_path, "ctest", "--test-dir", "build")
    (tmp_path / "both.c").write_text(
        '#include "a/controller.h"\n#include "b/controller.h"\n'
        "static left_controller one; static Right_2_controller other;\n"
        "int main(void) { left_init(&one); Right_2_init(&other);\n"
        "  return LEFT_STEPS + RIGHT_2_STEPS; }\n"
    )
    call(tmp_path, "gcc", *STRICT, "both.c", "a/controller.c", "b/controller.c", "-lm")
    call(tmp_path, "./a.out", expecting=8 + 25)
    shutil.copy(tmp_path / "both.c", tmp_path / "both.cpp")
    call(tmp_path, "clang", "-Werror", "-fsyntax-only", "both.cpp")
