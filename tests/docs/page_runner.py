"""Runs a Markdown page's samples in order, in the working folder: `python page_runner.py PAGE`.

- `python` blocks share one namespace, and `sh` blocks stop at the first command that fails.
- A command that ends in `# exits with N` must exit with exactly that code.
- A `toml` or `c` block that opens with a comment such as `# tank.toml` is saved under that name.
- In README.md, a block that calls `make`, `git` or `pip` is left out.
"""

import re
import subprocess
import sys
from pathlib import Path

from markdown_it import MarkdownIt

EXPECTED_EXIT = re.compile(r"^(.*?)\s+# exits with (\d+)$", re.MULTILINE)
FILE_NAME = re.compile(r"(?:#|//) ([\w.-]+\.(?:toml|c))\n")
SETS_UP = re.compile(r"^[^#\n]*(?<![\w-])(make|git|pip)\s", re.MULTILINE)


def blocks(page):
    """Each block to act on: its language, the line of its fence, and its text."""
    for token in MarkdownIt().parse(page.read_text(encoding="utf-8")):
        language, text = token.info.strip(), token.content
        if token.type != "fence" or language not in ("python", "sh", "toml", "c"):
            continue
        if not (page.name == "README.md" and language == "sh" and SETS_UP.search(text)):
            yield language, token.map[0] + 1, text


def run(page):
    namespace = {"__name__": "__main__"}
    for language, line, text in blocks(page):
        print(f"--- {page.name}, line {line}", flush=True)
        if language == "python":
            exec(compile("\n" * line + text, str(page), "exec"), namespace)
        elif language == "sh":
            script = EXPECTED_EXIT.sub(r'code=0; \1 || code=$?; test "$code" -eq \2', text)
            subprocess.run(["bash", "-euo", "pipefail", "-c", script], check=True)
        elif name := FILE_NAME.match(text):
            Path(name[1]).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    run(Path(sys.argv[1]))
