"""The manual stays short, and has one word for the checker."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = {page.name: page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md")}
GENERATED = re.compile(r"<!-- begin (\S+) -->.*?<!-- end \1 -->", re.DOTALL)
MOST_PAGES, MOST_WORDS = 20, 22_000


def test_it_has_few_pages_and_words():
    """The certificate's specification and the generated tables do not count as words."""
    written = [GENERATED.sub("", text) for name, text in PAGES.items() if name != "certificate.md"]
    assert len(PAGES) <= MOST_PAGES and len(" ".join(written).split()) <= MOST_WORDS


def test_it_says_checker_throughout():
    pages = PAGES | {"README.md": (ROOT / "README.md").read_text("utf-8")}
    assert not [name for name, text in pages.items() if re.search(r"\b[Kk]ernel\b(?!/)", text)]
