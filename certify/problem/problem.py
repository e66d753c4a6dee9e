"""A control task, read and validated."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from certify.problem.examples import example_path, examples
from certify.problem.limits import MAX_FILE_BYTES
from certify.problem.reader import Reader
from certify.problem.remarks import as_comment, opening_comment
from certify.problem.syntax import check_code_page, line_of, refuse_large, tables_of
from certify.problem.warnings import announce, warnings_about, warnings_about_spelling
from certify.problem.writer import to_tables, to_toml
from certify.support.decoding import read_text
from certify.support.files import write_atomically
from certify.support.process_settings import own_settings
from proofs_checks.constants import Split
from proofs_checks.model import Model
from proofs_checks.parser import suggestion
from proofs_checks.problem import canonical, check_problem
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, printable

BESIDE_REQUIRE = {"at", "margin", "about"}


@dataclass(frozen=True, repr=False)
class Problem:
    """A plant, its limits and its disturbances.

    Make one with `load`, `from_text` or `from_dict`.
    """

    _data: Json
    _spelling_warnings: tuple[str, ...] = field(default=(), compare=False)
    _comment: str = field(default="", compare=False)

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any]) -> "Problem":
        """Makes a problem from the keys and tables of a problem file, as Python values.

        Parameters
        ----------
        tables
            A dictionary for each table, a list for each range, and text for each expression.
            A table file that it names is sought from the working folder.

        Returns
        -------
        Problem
            The problem, validated.

        Raises
        ------
        BadInput
            If it is not a valid problem. The message names the key.

        Examples
        --------
        >>> import certify
        >>> certify.Problem.from_dict({
        ...     "steps": 5,
        ...     "states": {"x": [-1, 1]},
        ...     "inputs": {"u": [-1, 1]},
        ...     "next": {"x": "x + u"},
        ...     "constraints": {"wall": "x <= 2"},
        ...     "units": {"x": "m", "wall": "m"},
        ... })
        <Problem 'Untitled problem': states ('x',), inputs ('u',), 5 steps>
        """
        # A program may take an example's tables and remove a name, knowing nothing of its unit.
        labels = tables.get("units") if isinstance(tables, Mapping) else None
        labelled = list(labels) if isinstance(labels, Mapping) else []
        problem = _read(Reader(tables, Path(), labelled))
        dropped = [name for name in labelled if name not in stored_form(problem).get("units", {})]
        announce(f"units.{name}: it labels nothing, and is left out" for name in dropped)
        return _announced(problem)

    @classmethod
    def from_text(cls, text: str) -> "Problem":
        """Makes a problem from the text of a problem file.

        Parameters
        ----------
        text
            The TOML. A table file that it names is sought from the working folder.

        Returns
        -------
        Problem
            The problem, validated.

        Raises
        ------
        BadInput
            If it is not a valid problem. The message names the line and the key.

        Examples
        --------
        >>> import certify
        >>> certify.Problem.from_text('''
        ...     steps = 5
        ...     states.x = [-1, 1]
        ...     next.x = "x/2"
        ...     constraints.wall = "x <= 2"
        ... ''').states
        ('x',)
        """
        lines = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        return _parse(lines, "", Path())

    @cached_property
    def _model(self) -> Model:
        return check_problem(self._data)

    def __hash__(self) -> int:
        return hash(canonical(self._data))

    def __getstate__(self) -> Json:
        """The model is rebuilt on demand: its graph can be too deep to pickle."""
        return {key: value for key, value in vars(self).items() if key != "_model"}

    @property
    def name(self) -> str:
        """The problem's title."""
        return str(self._data.get("name", "Untitled problem"))

    @property
    def steps(self) -> int:
        """N: the task runs over steps 0 to N."""
        return self._model.steps

    @property
    def method(self) -> str:
        """`"feedback"` or `"lipschitz"`."""
        return self._model.method

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in the order of every array."""
        return self._model.own_states.names

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the inputs."""
        return self._model.own_inputs.names

    @property
    def measured(self) -> tuple[str, ...]:
        """The names that have a sensor, in the order of a measurement."""
        return self._model.loop.measured

    @property
    def disturbances(self) -> tuple[str, ...]:
        """The names of the disturbances, then of the uncertain parameters."""
        return self._model.disturbances.names

    @property
    def warnings(self) -> list[str]:
        """What the problem says that is legal, but probably not meant."""
        return [*self._spelling_warnings, *warnings_about(self._model)]

    def to_dict(self) -> dict[str, Any]:
        """The problem as Python values, which `from_dict` reads.

        Returns
        -------
        dict
            The keys and tables of its problem file, with numbers as `Decimal`.

        Examples
        --------
        >>> import certify
        >>> certify.load("double_integrator").to_dict()["inputs"]
        {'u': [Decimal('-1'), Decimal('1')]}
        """
        return to_tables(self._data)

    def replace(self, changes: Mapping[str, Any]) -> "Problem":
        """Makes a copy with some keys set anew.

        Parameters
        ----------
        changes
            Keys and tables, as for `from_dict`. Tables are merged with the problem's own. A value
            of None removes its key, and a name that is removed takes its unit with it.

        Returns
        -------
        Problem
            The changed problem. This one stays as it is.

        Raises
        ------
        BadInput
            If the changed problem is not valid.

        Examples
        --------
        >>> import certify
        >>> problem = certify.load("double_integrator")
        >>> problem.replace({"steps": 12, "disturbances": {"w1": [-0.2, 0.2]}}).steps
        12
        """
        inherited = self._data.get("units", {})
        changed = _read(Reader(merged(self.to_dict(), changes), Path(), inherited))
        standing = [w for w in self._spelling_warnings if w.partition(".")[0] not in changes]
        return with_warnings(self, changed, (*standing, *spelling_warnings_of(changed)))

    def to_toml(self) -> str:
        """The problem as text, which `from_text` reads.

        Returns
        -------
        str
            A problem file. It has no comments, and holds the values of any table file itself.

        Examples
        --------
        >>> import certify
        >>> certify.load("double_integrator").to_toml().splitlines()[:2]
        ['name = "Double integrator"', 'steps = 9']
        """
        return to_toml(self._data)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Writes a problem file: the opening comment that it was read with, and `to_toml`.

        Parameters
        ----------
        path
            The file to write, or to replace.

        Returns
        -------
        pathlib.Path
            That file.

        Examples
        --------
        >>> import tempfile
        >>> import certify
        >>> problem = certify.load("double_integrator")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     certify.load(problem.save(f"{folder}/mine.toml")) == problem
        True
        """
        return write_atomically(Path(path), as_comment(self._comment) + self.to_toml())

    def __repr__(self) -> str:
        return (
            f"<Problem {self.name!r}: states {self.states}, inputs {self.inputs}, {self.steps} "
            "steps>"
        )


ProblemLike = Problem | str | os.PathLike[str]


def load(source: ProblemLike, *, method: str | None = None) -> Problem:
    """Reads a problem file, or the shipped example of that name.

    Parameters
    ----------
    source
        The file's path, or one of the names in `examples`. A `Problem` is taken as it is.
    method
        `"feedback"` or `"lipschitz"`, in place of the problem's own.

    Returns
    -------
    Problem
        The problem, validated.

    Raises
    ------
    BadInput
        If there is no such file, or it is not a valid problem. The message names the line.

    Examples
    --------
    >>> import certify
    >>> certify.load("double_integrator")
    <Problem 'Double integrator': states ('position', 'speed'), inputs ('u',), 9 steps>
    """
    if isinstance(source, Problem):
        return source.replace({"method": method}) if method else source
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise BadInput(f"expected a Problem or a path, not {kind}; see Problem.from_dict")
    if isinstance(source, str) and "\n" in source and not os.path.exists(source):
        raise BadInput("expected a path; for the text of a problem, use Problem.from_text")
    path, name = Path(source), os.fspath(source)
    if not os.path.isfile(path) and name in examples():
        path = example_path(name)
    elif not os.path.exists(path):
        hint = suggestion(path.stem, list(examples())) if path.name == name else ""
        if os.path.isfile(f"{name}.toml"):
            hint = f"; did you mean {name + '.toml'!r}?"
        raise BadInput(f"no such file or example{hint}", printable(name))
    text, encoding = read_text(path, limit=MAX_FILE_BYTES)
    check_code_page(text, encoding, printable(name))
    return _parse(text, name, path.parent, method)


# These serve certify's other packages, and are no part of the API.


def model_of(problem: Problem) -> Model:
    """The problem as the checker reads it."""
    return problem._model


def stored_form(problem: Problem) -> Json:
    """The problem as a certificate states it."""
    return problem._data


def spelling_warnings_of(problem: Problem) -> tuple[str, ...]:
    """The warnings that only the problem's file gave cause for: its stored form hides them."""
    return problem._spelling_warnings


def with_warnings(original: Problem, changed: Problem, warnings: tuple[str, ...]) -> Problem:
    """A changed problem with these warnings about spelling, and its original's opening comment."""
    return Problem(stored_form(changed), warnings, original._comment)


def notes_of(problem: Problem) -> dict[str, str]:
    """For a certificate: what the file said that its stored problem does not show."""
    notes = {"warnings": "\n".join(spelling_warnings_of(problem)), "description": problem._comment}
    return {key: text for key, text in notes.items() if text}


def merged(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> Json:
    """Tables within tables are merged too, and a value of None removes its key."""
    result = dict(tables)
    for key, value in changes.items():
        old = tables.get(key)
        if isinstance(value, Mapping) and isinstance(old, Mapping):
            value = merged(old, value)
        elif isinstance(value, Mapping) and old is not None and value.keys() & BESIDE_REQUIRE:
            value = merged({"require": old}, value)  # a constraint in its short form
        result[key] = value
    return {key: value for key, value in result.items() if value is not None}


@own_settings()
def _read(reader: Reader, comment: str = "") -> Problem:
    try:
        problem = Problem(reader.problem(), tuple(warnings_about_spelling(reader.tables)), comment)
        refuse_large(problem.to_toml())  # what is read can be saved and read again
        reader.signals.check_last_step(model_of(problem))
        if problem.method == "lipschitz" or "lipschitz" in stored_form(problem):
            Split(model_of(problem))
    except BadInput as error:
        table, _, name = error.place.partition(".")
        moved = table == "definitions" and name in reader.formulas
        place = f"parameters.{name}" if moved else error.place
        raise BadInput(printable(error.cause), printable(place)) from None
    return problem


def _announced(problem: Problem) -> Problem:
    announce(problem.warnings)
    return problem


@own_settings()
def _parse(text: str, file: str, folder: Path, method: str | None = None) -> Problem:
    tables = None
    try:
        tables = tables_of(text)
        reader = Reader(tables, folder)
        reader.tables |= {"method": method} if method else {}
        return _announced(_read(reader, opening_comment(text)))
    except BadInput as error:
        line = tables and line_of(error.place, text)
        parts = (file, f"line {line}" if line else "", error.place)
        place = ", ".join(part for part in parts if part)
        raise BadInput(printable(error.cause), printable(place)) from None
