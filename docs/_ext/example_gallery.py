"""Replaces `<!-- gallery -->` with every example, audited and reported on during the build.

The reports are kept beside Sphinx's own cache, until a file that they depend on changes.
"""

import hashlib
import html
import shutil
from itertools import takewhile
from pathlib import Path

from sphinx.util import logging

import certify
import proofs_checks
from certify.problem.examples import example_path
from certify.support.files import data_folder, write_atomically

MARK = "<!-- gallery -->"
logger = logging.getLogger(__name__)


def sources() -> list[Path]:
    packages = (Path(package.__file__).parent for package in (certify, proofs_checks))
    code = [path for folder in packages for path in folder.rglob("*.py")]
    data = [path for name in ("models", "reports") for path in data_folder(name).iterdir()]
    return sorted([*code, *data, Path(__file__)])


def cache(app) -> Path:
    return Path(app.doctreedir) / "gallery"


def fresh_cache(app) -> Path:
    """The cache, emptied if it was made from other sources."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources())).hexdigest()
    stamp = cache(app) / f"{digest}.stamp"
    if not stamp.exists():
        shutil.rmtree(cache(app), ignore_errors=True)
        write_atomically(stamp, "")
    return cache(app)


def credit(name: str) -> str:
    """The comment that opens the example's file."""
    lines = example_path(name).read_text(encoding="utf-8").splitlines()
    return " ".join(line.lstrip("# ") for line in takewhile(lambda line: line[:1] == "#", lines))


def section(name: str, result: certify.Result) -> str:
    problem = result.problem
    sizes = {"state": len(problem.states), "input": len(problem.inputs), "step": problem.steps}
    counts = ", ".join(f"{n or 'no'} {what}{'s' * (n != 1)}" for what, n in sizes.items())
    return f"""
## {problem.name}

<p>{html.escape(credit(name))}</p>

`certify audit {name}`: **{result.verdict}** by the `{problem.method}` method; {counts}.
<a href="examples/{name}.html">Report</a>,
<a href="examples/{name}.design.json">certificate</a>,
<a href="examples/{name}.toml">problem file</a>.

<a href="examples/{name}.html"><img class="example" src="examples/{name}.png" loading="lazy"
alt="The tube and the limits of each state and input"></a>
"""


def entry(name: str, folder: Path) -> str:
    """Only a certified example is cached, so that a failure warns at every build."""
    text = folder / f"{name}.md"
    if text.exists():
        return text.read_text(encoding="utf-8")
    logger.info("auditing the example %s", name)
    certificate = certify.audit(name).save(folder / f"{name}.design.json")
    result = certify.report(certificate, folder / f"{name}.html")
    result.plot().savefig(folder / f"{name}.png", dpi=110)
    shutil.copyfile(example_path(name), folder / f"{name}.toml")
    if result.verdict == "certified":
        write_atomically(text, section(name, result))
    else:
        logger.warning("the example %s is %s: %s", name, result.verdict, result.reason)
    return section(name, result)


def expand(app, docname: str, source: list[str]) -> None:
    if MARK in source[0]:
        app.env.note_reread()
        folder = fresh_cache(app)
        entries = (entry(name, folder) for name in certify.examples())
        source[0] = source[0].replace(MARK, "".join(entries))


def publish(app, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        private = shutil.ignore_patterns("*.md", "*.stamp")
        target = Path(app.outdir) / "examples"
        shutil.copytree(cache(app), target, ignore=private, dirs_exist_ok=True)


def setup(app):
    app.connect("source-read", expand)
    app.connect("build-finished", publish)
    return {"parallel_read_safe": True}
