"""`python -m tests.benchmarks.kernel_size` renews the table of docs/trust.md."""

import ast
from pathlib import Path

from certify.support.files import write_atomically
from tests.benchmarks.tables import with_section

PAGE = Path(__file__).parents[2] / "docs" / "trust.md"
KERNEL = Path(__file__).parents[2] / "proofs_checks"
DEFAULT_METHOD = {
    "Arithmetic": "rounding environment interval elementary curves affine zonotopes boxes",
    "Reading a problem": (
        "shapes schema limits problem parser graph ranges integrators rows memory loop model"
    ),
    "Plans and tubes": "allowance plans steps zonotope_tubes method feedback design",
    "Verdicts": "check claims statement verdict __init__ __main__",
}
OTHER_PARTS = {
    "Runs and counterexamples": "samples runs cover estimates replans pieces counterexamples",
    "Continuous time and `[hold]`": "flows hold",
    "The `lipschitz` method": "lipschitz constants balls derivative norms",
    "Logs": "logs logged_laws logged_states bulk solutions",
}


def count(module):
    """All lines, and those that are not blank, a comment or a docstring."""
    source = (KERNEL / f"{module}.py").read_text()
    lines = source.splitlines()
    code = {n for n, line in enumerate(lines, 1) if line.strip()[:1] not in ("", "#")}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            code -= set(range(node.lineno, node.end_lineno + 1))
    return len(lines), len(code)


def row(title, modules, listed=True):
    lines, code = map(sum, zip(*map(count, modules), strict=True))
    files = ", ".join(f"`{module}`" for module in modules) if listed else ""
    return f"| {title} | {files} | {lines:,} | {code:,} |"


def main():
    default, others = (" ".join(part.values()).split() for part in (DEFAULT_METHOD, OTHER_PARTS))
    if unlisted := {path.stem for path in KERNEL.glob("*.py")} - {*default, *others}:
        raise SystemExit(f"These files belong to no part: {sorted(unlisted)}")
    rows = [("| Part | Files | All lines | Code |\n|---|---|--:|--:|")]
    for title, modules in DEFAULT_METHOD.items():
        rows.append(row(title, modules.split()))
    rows.append(row("**A design under the default method**", default, listed=False))
    for title, modules in OTHER_PARTS.items():
        rows.append(row(title, modules.split()))
    rows.append(row("**The whole checker**", default + others, listed=False))
    write_atomically(PAGE, with_section(PAGE.read_text("utf-8"), "size", "\n".join(rows)))


if __name__ == "__main__":
    main()
