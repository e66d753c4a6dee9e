"""Reads reports back, as a browser and a PDF viewer would."""

import os
import shutil
import subprocess
from base64 import b64decode
from functools import cache
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from report_cases import case

import certify
from certify.reporting.document import Table
from certify.reporting.report import document_of


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.elements, self.pieces = [], []
        self.feed(markup)
        self.text = " ".join(" ".join(self.pieces).split())
        self.tags = {tag for tag, _ in self.elements}

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self.pieces.append(data)

    def plots(self):
        sources = (attributes["src"] for tag, attributes in self.elements if tag == "img")
        return [ElementTree.fromstring(b64decode(source.split(",")[1])) for source in sources]


def tool(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
    return found


def pdf_text(path, *options):
    command = [tool("pdftotext"), *options, str(path), "-"]
    return subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout


@cache
def document(name):
    with np.errstate(all="ignore"):
        return document_of(case(name))


def blocks(name, title, kind):
    section = next(section for section in document(name).sections if section.title == title)
    return [block for block in section.blocks if isinstance(block, kind)]


def columns(name, title, place=0):
    table = blocks(name, title, Table)[place]
    return dict(zip(table.headers, zip(*table.rows, strict=True), strict=True))


def page_of(certificate, folder):
    certify.report(certificate, folder / "report.html")
    return Page((folder / "report.html").read_text(encoding="utf-8"))
