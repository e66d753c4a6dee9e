"""An oven, and its logs saved as text or as workbooks."""

import openpyxl

import certify

OVEN = certify.Problem.from_text("""
steps = 10
dt = 0.5
states.temp = [20, 22]
inputs.heater = [0, 100]
disturbances.w = [-12, 12]
next.temp = "temp + 0.001*heater + w"
constraints.cool = "temp <= 25"
""")
NUMERIC_FLAGS = {"sample_time": float, "header_line": int, "last_line": int}
DELIMITERS = {"tabs": "\t", "commas": ",", "semicolons": ";", "spaces": " "}


def rows_of(text):
    """`a,b; 1,2` as two rows."""
    return [line.split(",") for line in text.split("; ")]


def save(folder, rows, form):
    if form == "workbook":
        book, path = openpyxl.Workbook(), folder / "log.xlsx"
        for row in rows:
            book.active.append([_typed(cell) for cell in row])
        book.save(path)
        return path
    text = "".join(DELIMITERS[form].join(row) + "\n" for row in rows)
    path = folder / "log.txt"
    path.write_text(text, encoding="utf-8")
    return path


def _typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def replay_with(path, flags="", problem=OVEN):
    """Replays with flags as they are typed on the command line."""
    words, columns, options = flags.split(), {}, {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        if flag == "--column":
            name, _, columns[name] = value.partition("=")
        else:
            name = flag.removeprefix("--").replace("-", "_")
            options[name] = NUMERIC_FLAGS.get(name, str)(value)
    return certify.replay(problem, path, columns=columns, options=certify.TableOptions(**options))
