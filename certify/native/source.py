"""The files of an exported controller: fixed code from the folder `c`, and one design's tables."""

import re
from hashlib import sha256
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from certify import __version__
from certify.design.targets import has_guard
from certify.native import monitor_tables
from certify.native.guard_tables import GuardTables
from certify.native.literals import in_comment
from certify.native.mpc_tables import MpcTables
from certify.native.self_test_tables import self_test_tables
from certify.native.switches import with_plain_conditions
from certify.native.tapes import Operations
from certify.support.quantities import DOWN, short
from certify.symbolic.plant import Plant
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.graph import Tape
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.problem import fingerprint
from proofs_checks.verdict import BadInput

CODE = Path(__file__).parent / "c"
ARITHMETIC = ("opening.c", "rounding.c", "forms.c", "functions.c", "tapes.c")
WORD = 8  # bytes: a double, or an int with its padding
FIXED_STACK, FORMS_ON_STACK, POINTS_ON_STACK = 2048, 12, 16  # bytes, and then counts
PREFIX = re.compile("[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")
LONGEST_PREFIX = 30


def require_supported(model: Model) -> None:
    """Raises `BadInput` for what C cannot do."""
    if model.method == "lipschitz":
        cause = "C cannot run the lipschitz method, which solves for a whole new plan at each step"
        raise BadInput(f'{cause}: use method = "feedback"', "method")
    if model.continuous:
        cause = "C cannot enclose a solution between samples, as continuous time needs"
        raise BadInput(f"{cause}: leave out this key, and give the limits a margin", "time")


class Source:
    """One design in C, under the prefix `certify`."""

    @np.errstate(all="ignore")
    def __init__(self, design: Design) -> None:
        require_supported(design.model)
        assert isinstance(design, FeedbackDesign)
        self.design = design
        self.plant = plant = Plant.of(design)
        self.model = model = design.model
        self.guard = GuardTables(plant, design) if has_guard(plant, design) else None
        self.mpc = MpcTables(plant, design) if self.guard else None
        sensed = Tape(model.reading.outputs[i] for i in model.measured)
        self.law = model.law and with_plain_conditions(model.graph, model.law, model.variables)
        tapes = {"plant": model.step, "sensor": sensed, "law": self.law}
        tapes["limit"] = self.guard.tape if self.guard else None
        self.tapes = [
            Operations(name, tape, len(model.variables), is_exact=name == "law")
            for name, tape in tapes.items()
            if tape
        ]
        self.sizes = {name: max(size, 1) for name, size in self._sizes().items()}

    def _sizes(self) -> dict[str, int]:
        """Of the arrays in the caller's memory."""
        model, guard, symbols = self.model, self.guard, monitor_tables.count_symbols(self.design)
        earlier = monitor_tables.count_earlier_gaps(self.design)
        rows, columns = len(model.measured) + earlier, symbols
        sizes = {"STATES": len(model.x), "CHOICES": len(model.u), "SYMBOLS": symbols}
        sizes |= {
            "MEASUREMENTS": len(model.measured),
            "GAPS": rows,
            "TRACKED": len(model.x) + earlier,
        }
        sizes |= {"SLOTS": max(tape.slots for tape in self.tapes)}
        if guard and self.mpc:
            rows = max(rows, guard.guarded + guard.margins)
            columns = max(columns, guard.generators + 2 * len(model.u))
            sizes |= {"MARGINS": guard.margins, "GENERATORS": guard.generators} | self.mpc.counts
        return sizes | {"PROGRAM_ROWS": rows, "PROGRAM_COLUMNS": columns}

    @property
    def memory(self) -> int:
        """At least the bytes of the caller's struct. The compiler confirms it."""
        size = self.sizes
        n, m, rows, columns = (
            size[k] for k in ("STATES", "CHOICES", "PROGRAM_ROWS", "PROGRAM_COLUMNS")
        )
        forms = n + size["TRACKED"] + size["SLOTS"] + size["GAPS"] + n * bool(self.guard)
        words = forms * (5 + size["SYMBOLS"]) + n + m + 4
        words += (rows + 1) * columns + 6 * (rows + columns) + 1
        if self.guard:
            stages, point = self.model.steps + 1, size["POINT"]
            words += (m + 1) * (2 * n + size["MARGINS"] + 2) + size["GENERATORS"]
            words += stages * (2 * point + m * (point + 1)) + 2 * point * (point + 1)
            words += size["LENGTHS"] + 5 * size["LIMITS"] + 2 * size["SIDES"] + 1
        return WORD * words

    @property
    def stack(self) -> int:
        """A generous guess, since the compiler decides. The tests hold it against GCC's figures."""
        size = self.sizes
        words = FORMS_ON_STACK * (5 + size["SYMBOLS"]) + (size["CHOICES"] + 3) ** 2
        return FIXED_STACK + WORD * (words + POINTS_ON_STACK * size.get("POINT", size["STATES"]))

    def _counts(self) -> dict[str, Any]:
        model, guard = self.model, self.guard
        counts = {"STATES": len(model.x), "OWN_STATES": len(model.own), "CHOICES": len(model.u)}
        counts |= {"DISTURBANCES": len(model.w), "CLOCKS": len(model.clock)}
        counts |= {"LAST_COUNTED_STEP": monitor_tables.last_counted_step(self.design)}
        counts |= {"ESTIMATES": monitor_tables.is_estimated(self.design)}
        counts |= {"EARLIER_GAPS": monitor_tables.count_earlier_gaps(self.design)}
        counts |= {"HAS_DELAY": bool(model.delay), "HAS_GIVEN_LAW": bool(model.law)}
        if guard and self.mpc:
            counts |= {"GUARDED": guard.guarded, "GENERATORS": guard.generators}
            counts |= {"MATCHED": guard.matched, "JOINT_LIMITS": len(guard.rows)}
            counts |= {"RATED": len(guard.rated), "MARGINS": guard.margins}
            counts |= {"MPC_STATES": self.mpc.order}
        return counts

    @np.errstate(all="ignore")
    def controller(self) -> str:
        counts = "".join(f"#define {name} {count:d}\n" for name, count in self._counts().items())
        tables = [tape.text() for tape in self.tapes] + monitor_tables.monitor_tables(self.design)
        tables += monitor_tables.law_tables(self.plant, self.design)
        parts = ["simplex.c", "monitor.c", "law.c"]
        if self.guard and self.mpc:
            tables += self.guard.tables() + self.mpc.tables()
            parts += ["guard.c", "mpc.c"]
        design = ["/* ---- This design ---- */\n", counts, *tables]
        return "\n".join([*map(code, ARITHMETIC), *design, *map(code, [*parts, "step.c"])])

    def header(self, certificate: bytes) -> str:
        model = self.model
        return _filled(
            "controller.h",
            version=__version__,
            title=in_comment(model.problem.get("name", "")) or "(it has no name)",
            certificate_hash=sha256(certificate).hexdigest(),
            problem_hash=fingerprint(model.problem),
            memory=self.memory,
            stack=self.stack,
            dt=f"dt = {float(model.dt):g}" if "dt" in model.problem else "sample",
            steps=model.steps,
            delay=model.delay,
            holds=bool(self.design.hold),
            has_mpc=bool(self.guard),
            measured=[*map(in_comment, model.loop.measured)],
            inputs=[*map(in_comment, model.own_inputs.names)],
            tolerances=[
                (in_comment(name), short(size, DOWN))
                for name, size in zip(
                    model.own_states.names, self.design.allowance.per_step, strict=False
                )
            ],
            sizes=self.sizes,
        )

    @np.errstate(all="ignore")
    def files(self, certificate: bytes, prefix: str) -> dict[str, str]:
        tables = "\n".join(self_test_tables(self.plant, self.design))
        texts = {"controller.h": self.header(certificate), "controller.c": self.controller()}
        texts["self_test.c"] = _filled("self_test.c", tables=tables)
        return _renamed(texts | {n: code(n) for n in ("example.c", "CMakeLists.txt")}, prefix)


def code(name: str) -> str:
    return (CODE / name).read_text(encoding="ascii")


def _filled(name: str, **values: Any) -> str:
    options: Any = {"trim_blocks": True, "keep_trailing_newline": True}
    template = jinja2.Template(code(f"{name}.jinja"), undefined=jinja2.StrictUndefined, **options)
    return str(template.render(values))


def require_prefix(prefix: object) -> None:
    if not (isinstance(prefix, str) and len(prefix) <= LONGEST_PREFIX and PREFIX.fullmatch(prefix)):
        cause = f"expected up to {LONGEST_PREFIX} ASCII letters, digits and single _, from a letter"
        raise BadInput(cause, "prefix")


def _renamed(texts: dict[str, str], prefix: str) -> dict[str, str]:
    """Every public name begins with the prefix. None may become one of the private names."""
    if prefix == "certify":
        return texts

    def renamed(text: str) -> str:
        return re.sub(
            r"\bCERTIFY_", f"{prefix.upper()}_", re.sub(r"\bcertify_", f"{prefix}_", text)
        )

    without_comments = re.sub(r"/\*.*?\*/", "", "\n".join(texts.values()), flags=re.DOTALL)
    names = set(re.findall(r"\b[A-Za-z]\w*_\w+", without_comments))
    private = {name for name in names if not name.lower().startswith("certify_")}
    if clashes := sorted(private.intersection(map(renamed, names - private))):
        raise BadInput(f"the code already has the name {clashes[0]}: choose another", "prefix")
    return {name: renamed(text) for name, text in texts.items()}
