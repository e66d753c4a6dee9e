"""A known table, dressed in a random layout, gets its verdict or a flag that gives it."""

import re
from dataclasses import dataclass

from hypothesis import given, settings
from hypothesis import strategies as st
from replaying.oven_logs import replay_with, save

from certify import BadInput

FLAGS = re.compile(r"(?:--[a-z-]+ [\w=.]*\w ?)+")
MOST_QUESTIONS = 4
GAP = 60


@dataclass
class Column:
    name: str
    cells: list[str]
    unit: str = ""
    part: str = ""  # Its name below a merged header.


def run(random, verdict):
    """The time, the heater and the temperature, and the row of any breach."""
    count = random.randint(5, 9)
    start, odd = random.choice([0, 0, 100]), random.randrange(count)
    late = random.randrange(1, count) if verdict == "inconclusive" else count
    times = [start + row / 2 + GAP * (row >= late) for row in range(count)]
    heater = [random.choice([40, 55.5, 80]) for _ in times]
    heater[2] = 12.5  # A heater that only ever rises could pass for a clock.
    temps = [random.randint(200, 249) / 10 for _ in times]
    temps[odd] = 31.5 if verdict == "refuted" else temps[odd]
    return [[f"{value:g}" for value in values] for values in (times, heater, temps)], odd


def columns_of(random, values, odd, has_blanks):
    times, heater, temps = values
    count, chance = len(times), lambda share: random.random() < share
    time_name = random.choice(["time", "time", "t", "Time(s)", "aika"] + [""] * has_blanks)
    temp = [Column("temp", temps, "degC")]
    setpoint = Column("setpoint", ["22"] * count, "degC")
    if chance(0.25):
        twin = random.choice(["temp", "temp.1"] + ["", "merged"] * has_blanks)
        temp = random.sample([*temp, setpoint], 2)
        temp[0].name, temp[1].name = "temp", twin.replace("merged", "")
        if twin == "merged":
            temp[0].part, temp[1].part = "left", "right"
    elif chance(0.5):
        temp.insert(0, setpoint)
    groups = random.sample([[Column("heater", heater, "%")], temp], 2)
    place = random.randrange(3) if time_name and chance(0.3) else 0
    groups.insert(place, [Column(time_name, times, "s")])
    columns = [column for group in groups for column in group]
    if chance(0.3):
        notes = [random.choice(["start", "" if has_blanks else "ok"]) for _ in times]
        columns.append(Column(random.choice(["note", "who"]), notes))
    if time_name and chance(0.6):
        columns.insert(0, first_column(random, count, odd, has_blanks))
    if has_blanks and chance(0.15):
        columns.insert(0, Column("", [""] * count))
    return columns


def first_column(random, count, odd, has_blanks):
    if random.random() < 0.5:
        first = random.choice([0, 1, 17])
        return Column(random.choice(["#", "No."]), [str(first + row) for row in range(count)])
    quiet, mark = random.choice(["ok", "0"] + [""] * has_blanks), random.choice("*!#A")
    return Column("alarm", [mark if row == odd else quiet for row in range(count)])


def header_of(random, columns, has_blanks):
    names = [column.name for column in columns]
    units = [column.unit or "-" * bool(column.name) for column in columns]
    if any(column.part for column in columns):
        return [names, [column.part for column in columns]]
    style = random.choice(["plain", "plain", "comment", "units"] + ["pandas"] * has_blanks)
    if style == "comment" and names[0][:1].isalpha():
        return [[random.choice(["#", "# ", "%"]) + names[0], *names[1:]]]
    if style == "pandas" and names[0] == "time":
        return [["", *names[1:]], ["", *units[1:]], ["time"] + [""] * (len(names) - 1)]
    return [names, units] if style == "units" else [names]


def footer_of(random, columns, has_blanks):
    label = random.choice(["Total", "Sum:"] + [""] * has_blanks)
    totals = [
        f"{sum(map(float, column.cells)):g}" if column.unit in ("%", "degC") else ""
        for column in columns
    ]
    totals[next(i for i, column in enumerate(columns) if column.unit == "s")] = label
    return totals if has_blanks else [cell or "-" for cell in totals]


def dressed(random, verdict, form):
    has_blanks = form != "spaces"
    values, odd = run(random, verdict)
    columns = columns_of(random, values, odd, has_blanks)
    rows = [list(row) for row in zip(*(column.cells for column in columns), strict=True)]
    if columns[0].unit and random.random() < 0.2:  # A row that was struck out, and a decoy.
        struck = ["33" if column.unit == "degC" else column.cells[1] for column in columns]
        rows.insert(2, ["#" + struck[0], *struck[1:]])
    if random.random() < 0.2:
        rows.insert(random.randrange(1, len(rows)), random.choice([[], ["# door opened"]]))
    if random.random() < 0.3:
        rows.append(footer_of(random, columns, has_blanks))
    title = random.choice([[], [], [["Oven test"], []], [["Operator:", "Kim"], []]])
    return title + header_of(random, columns, has_blanks) + rows


def leads_to(verdict, path, flags="", asked=0):
    """Whether the log gets this verdict, or else names flags that lead to it."""
    try:
        result = replay_with(path, flags)
    except BadInput as refusal:
        said = refusal.cause
    else:
        if result.verdict != "inconclusive" or verdict == "inconclusive":
            return result.verdict == verdict
        said = " ".join(result.advice)
    offers = FLAGS.findall(said) if asked < MOST_QUESTIONS and "NUMBER" not in said else []
    return any(leads_to(verdict, path, f"{flags} {offer}", asked + 1) for offer in offers)


@settings(max_examples=80)
@given(
    random=st.randoms(use_true_random=True),
    verdict=st.sampled_from(["certified", "refuted", "inconclusive"]),
    form=st.sampled_from(["workbook", "tabs", "commas", "semicolons", "spaces"]),
)
def test_a_dressed_table_gets_its_verdict_or_a_flag_that_gives_it(
    tmp_path_factory, random, verdict, form
):
    rows = dressed(random, verdict, form)
    path = save(tmp_path_factory.getbasetemp(), rows, form)
    assert leads_to(verdict, path), "; ".join(map(",".join, rows))
