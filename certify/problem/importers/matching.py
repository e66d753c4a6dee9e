"""Which declared name each entry of a model stands for.

A model takes its values by position, but often has names for them too. A name that is declared
decides. A name that only resembles a declared one, as `T` does `t`, never decides: if it disagrees
with the position, the import is refused. Position alone decides only where nothing speaks against.
"""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from certify.problem.importers.likeness import Likeness, likenesses, loose, word_runs
from certify.problem.importers.names import identifier, is_faithful
from proofs_checks.verdict import BadInput

# The usual letters for whole tables. They say what kind of entry it is, but not which one.
ROLES = {"x": "states", "u": "inputs", "w": "disturbances", "d": "disturbances", "p": "parameters"}
_INDEXED = re.compile(r"(.+?)(?:_(\d+)|\[(\d+)\])")
_SUFFIXED_LETTER = re.compile(r"(.)(_.+|.)")
# As an argument, `x_dot` is another quantity than x, and not another name for it.
_DERIVATIVE = re.compile(r".+dot|d(?:ot)?_.+|d[A-Z].*|.+_d")
_NAMES_SHOWN = 20
_ADVICE = "give the plant and the declarations the same names, in the same order"

Tables = Mapping[str, Sequence[str]]


@dataclass
class Entry:
    """One number that the model takes."""

    own: str  # what the model calls it
    name: str  # the declared name that it stands for
    by_name: bool = False  # False while only its position says so


def declared_names(own: Sequence[str], declared: Collection[str]) -> list[str | None]:
    """For each of the model's names, the declared name that is the same, if there is one.

    A vector counts only as a whole, since `x1` may as well be its first entry as its second.

    >>> declared_names(["v_0", "v_1", "x[0]", "x[1]", "T"], {"v0", "v1", "x1", "x2", "T"})
    ['v0', 'v1', None, None, 'T']
    """
    names = [identifier(label) if is_faithful(label) else "" for label in own]
    for stem, places in _vectors(own).items():
        spellings = ([f"{stem}{joint}{i}" for i in range(len(places))] for joint in ("_", ""))
        whole = (spelling for spelling in spellings if all(name in declared for name in spelling))
        for place, name in zip(places, next(whole, [""] * len(places)), strict=True):
            names[place] = name
    return [name if name in declared else None for name in names]


def put_in_named_order(entries: Sequence[Entry], declared: Collection[str], tables: Tables) -> None:
    """Entries with declared names trade places. The others must not have to move for them."""
    own = [entry.own for entry in entries]
    # Any model may call its states x_0, x_1 and so on. Such names only resemble declared ones.
    unnamed = {i for stem, places in _vectors(own).items() if role_of(stem) for i in places}
    found = enumerate(declared_names(own, declared))
    named = {i: name for i, name in found if name and i not in unnamed}
    free = {entries[i].name for i in named}
    for name in named.values():
        if name not in free:
            misplaced = next(j for j in named if named[j] == name != entries[j].name)
            raise crossed(entries, misplaced, tables)
        free.remove(name)
    for i, name in named.items():
        entries[i].name, entries[i].by_name = name, True


def refuse_resemblances(entries: Sequence[Entry], tables: Tables, advice: str = _ADVICE) -> None:
    """A name that was placed by position must stand at an entry that resembles it, if any does."""
    stands_at = {entry.name: i for i, entry in enumerate(entries) if not entry.by_name}
    table_of, alike = _table_of(tables), _likenesses(entries, tables)
    for name, places in _resemblances(entries, stands_at).items():
        rivals = [i for i in places if _could_be(entries[i], name, table_of)]
        # The k of x_k and v_k is a mere suffix if they stand at x and v, though k be declared.
        is_suffix = len(set(rivals)) > 1 and all(
            alike[i].get(entries[i].name, Likeness()).is_firm for i in rivals
        )
        if rivals and stands_at[name] not in rivals and not is_suffix:
            raise crossed(entries, rivals[0], tables, advice)
    _refuse_trades(entries, alike, tables, advice)


def _refuse_trades(
    entries: Sequence[Entry], alike: Sequence[Mapping[str, Likeness]], tables: Tables, advice: str
) -> None:
    """A part of a name says less than all of it: a parameter `T_amb` need not be the state T.

    So it takes a firm likeness within one table, or two entries that both look out of place.
    """
    table_of, trades = _table_of(tables), list(_trades(entries, alike))
    restless = {i for i, _ in trades}
    for i, j in trades:
        entry, name = entries[i], entries[j].name
        is_firm = alike[i][name].is_firm and not _DERIVATIVE.fullmatch(entry.own)
        if j in restless or (is_firm and table_of[entry.name] == table_of[name]):
            raise crossed(entries, i, tables, f"{entry.own!r} resembles {name!r}, so {advice}")


def refuse_contradictions(entries: Sequence[Entry], tables: Tables, advice: str) -> None:
    """Names that the user gave outweigh a doubt, but not the model's plain word."""
    table_of = _table_of(tables)
    own = [entry.own for entry in entries]
    generic = {i for stem, places in _vectors(own).items() if role_of(stem) for i in places}
    said = [None if i in generic else name for i, name in enumerate(declared_names(own, table_of))]
    agreed = {name for entry, name in zip(entries, said, strict=True) if name == entry.name}
    for i, name in enumerate(said):
        if name and name not in agreed and _could_be(entries[i], name, table_of):
            raise crossed(entries, i, tables, advice)
    alike = _likenesses(entries, tables)
    firm = {
        i: j
        for i, j in _trades(entries, alike)
        if alike[i][entries[j].name].is_firm and i not in generic
    }
    for i, j in firm.items():
        if j in firm:
            raise crossed(entries, i, tables, advice)


def _likenesses(entries: Sequence[Entry], tables: Tables) -> list[dict[str, Likeness]]:
    """For each entry that is placed by position, the names so placed that are like its own."""
    names, table_of = [entry.name for entry in entries if not entry.by_name], _table_of(tables)
    vectors = _vectors([entry.own for entry in entries])
    indexed = {place for members in vectors.values() for place in members}
    scalars = ["" if e.by_name or i in indexed else e.own for i, e in enumerate(entries)]
    found = likenesses(scalars, names)
    spelled = {loose(name): name for name in names}
    for stem, members in vectors.items():
        for part in word_runs(stem):
            for spelling in _spellings(part, len(members), names):
                for place, name in zip(members, spelling, strict=True):
                    if name in spelled:
                        found[place][spelled[name]] = Likeness(len(name), is_firm=True)
    return [
        {name: how for name, how in alike.items() if _could_be(entry, name, table_of)}
        for entry, alike in zip(entries, found, strict=True)
    ]


def _trades(
    entries: Sequence[Entry], alike: Sequence[Mapping[str, Likeness]]
) -> Iterator[tuple[int, int]]:
    """Each entry with a place that it fits better, where the two would gain by trading places."""
    stands_at = {entry.name: i for i, entry in enumerate(entries)}

    def gain(mover: int, place: int) -> int:
        there, here = (alike[mover].get(entries[k].name, Likeness()) for k in (place, mover))
        return there.letters - here.letters

    for i, names in enumerate(alike):
        for j in map(stands_at.__getitem__, names):
            if gain(i, j) > 0 and gain(i, j) + gain(j, i) > 0:
                yield i, j


def _could_be(entry: Entry, name: str, table_of: Mapping[str, str]) -> bool:
    """An `x_0` among the states is the first of any model: it is not a parameter `x0`."""
    role = role_of(entry.own)
    is_generic = role is not None and role == table_of.get(entry.name)
    return not entry.by_name and (not is_generic or role == table_of[name])


def _table_of(tables: Tables) -> dict[str, str]:
    return {name: key for key, names in tables.items() for name in names}


def refuse_crossed_roles(entries: Sequence[Entry], tables: Tables) -> None:
    """An entry called `u` must not stand for a state while some input has a doubtful place."""
    table_of = _table_of(tables)
    for roles in ({i: role_of(e.own) for i, e in enumerate(entries)}, *_suffixed_roles(entries)):
        doubtful = {
            i: table_of[entries[i].name]
            for i, role in roles.items()
            if not entries[i].by_name and role != table_of[entries[i].name]
        }
        for i, table in doubtful.items():
            # p, w and d are also everyday names of states: a position, a rate of turn, a distance.
            everyday = table == "states" and roles[i] != "inputs"
            if roles[i] in doubtful.values() and not everyday:
                raise crossed(entries, i, tables)


def _suffixed_roles(entries: Sequence[Entry]) -> list[dict[int, str | None]]:
    """The roles of `Xk` and `Uk`, by suffix. One alone says nothing: `u_c` may be a state."""
    groups: dict[str, dict[int, str | None]] = defaultdict(dict)
    for i, entry in enumerate(entries):
        indexed = _INDEXED.fullmatch(entry.own)
        found = _SUFFIXED_LETTER.fullmatch(indexed[1] if indexed else entry.own)
        if found and (role := role_of(found[1])) and loose(entry.own) != loose(entry.name):
            groups[found[2]][i] = role
    return list(groups.values())


def note_renamed(entries: Sequence[Entry], tables: Tables) -> None:
    """Giving new names is allowed, but two of them may be the wrong way round."""
    indexed = {i for places in _vectors([entry.own for entry in entries]).values() for i in places}
    renamed = [
        entry
        for i, entry in enumerate(entries)
        if not entry.by_name
        and i not in indexed
        and entry.own
        and loose(entry.own) != loose(entry.name)
    ]
    alike = _likenesses(entries, tables)
    for i, j in _trades(entries, alike):
        if alike[i][entries[j].name].is_firm and not _DERIVATIVE.fullmatch(entries[i].own):
            logging.getLogger("certify").warning(
                "the plant's %s resembles %s, but by position it is %s",
                *(entries[i].own, entries[j].name, entries[i].name),
            )
    for names in tables.values():
        pairs = [f"{entry.own} is {entry.name}" for entry in renamed if entry.name in names]
        if len(pairs) > 1:
            logging.getLogger("certify").warning(
                "the plant's names are not the declared ones, so by position %s", listing(pairs)
            )


def crossed(
    entries: Sequence[Entry], place: int, tables: Tables, advice: str = _ADVICE
) -> BadInput:
    """The refusal of an entry whose name and position disagree."""
    wrong = entries[place]
    table = next((names for names in tables.values() if wrong.name in names), [wrong.name])
    shown = [entry for entry in entries if entry.name in table]
    own, names = listing([e.own for e in shown]), listing([e.name for e in shown])
    cause = f"its {wrong.own!r} stands where {wrong.name!r} is declared"
    return BadInput(f"{cause}: {own} would stand for {names}; {advice}")


def listing(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + ", ..." * (len(names) > _NAMES_SHOWN)


def role_of(own: str) -> str | None:
    """
    >>> [role_of(own) for own in ("u", "X_2", "p[0]", "p_max")]
    ['inputs', 'states', 'parameters', None]
    """
    indexed = _INDEXED.fullmatch(own)
    return ROLES.get((indexed[1] if indexed else own).lower())


def _vectors(own: Sequence[str]) -> dict[str, list[int]]:
    """Where the entries 0, 1, ... of each vector are."""
    found: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for place, label in enumerate(own):
        if (indexed := _INDEXED.fullmatch(label)) and is_faithful(label):
            found[identifier(indexed[1])].append((int(indexed[2] or indexed[3]), place))
    return {
        stem: [place for _, place in sorted(pairs)]
        for stem, pairs in found.items()
        if sorted(index for index, _ in pairs) == list(range(len(pairs)))
    }


def _resemblances(entries: Sequence[Entry], names: Collection[str]) -> dict[str, list[int]]:
    """For each of the names, the places of the entries that resemble it."""
    vectors = _vectors([entry.own for entry in entries])
    places = _places_in_vectors(vectors, names)
    indexed = {place for members in vectors.values() for place in members}
    # Where both v and V are declared, only the exact spelling tells them apart.
    exactly: dict[str, list[int]] = defaultdict(list)
    for place, entry in enumerate(entries):
        for tail in _tails(entry.own) if place not in indexed and not entry.by_name else []:
            places[loose(tail)].append(place)
            exactly[tail].append(place)
    return {name: exactly[name] or places[loose(name)] for name in names}


def _places_in_vectors(
    vectors: dict[str, list[int]], names: Collection[str]
) -> dict[str, list[int]]:
    """For each loose spelling, the entries of vectors that it may mean."""
    places: dict[str, list[int]] = defaultdict(list)
    for stem, members in vectors.items():
        for tail in _tails(stem):
            for spelling in _spellings(tail, len(members), names):
                for place, name in zip(members, spelling, strict=True):
                    places[name].append(place)
    return places


def _tails(own: str) -> list[str]:
    """A part of a larger model has its name after a prefix.

    >>> _tails("left_motor_speed")
    ['left_motor_speed', 'motor_speed', 'speed']
    """
    words = identifier(own).split("_")
    return ["_".join(words[first:]) for first in range(len(words))]


def _spellings(stem: str, size: int, names: Collection[str]) -> list[list[str]]:
    """The ways, in loose spelling, in which the names may list the entries of a vector."""
    start, known = loose(stem), {loose(name) for name in names}
    numbered = [[f"{start}{first + i}" for i in range(size)] for first in (0, 1)]
    if size == 1:
        return [*numbered, [start]]
    by_columns = [
        [f"{start}{first + i % rows}{first + i // rows}" for i in range(size)]
        for rows in range(1, size + 1)
        for first in (0, 1)
        if size % rows == 0
    ]
    if whole := [spelling for spelling in numbered + by_columns if known.issuperset(spelling)]:
        return whole
    if role_of(stem):
        return []
    # Such as pos_x and pos_y, or vx and vy. Any of them may be any entry.
    suffixed = re.compile(rf"{re.escape(stem)}(_.+|.)", re.IGNORECASE)
    parts = [loose(name) for name in names if suffixed.fullmatch(name)]
    return [[part] * size for part in parts] if len(parts) == size else numbered
