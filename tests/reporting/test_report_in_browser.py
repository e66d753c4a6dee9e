"""The page in headless Chromium, at the widths of a desktop and of a phone."""

import html
import json
import subprocess

import pytest
from report_cases import case
from report_reading import Page, tool

import certify

NAMES = ("paper_design", "run", "names", "counterexample", "hostile_lapse")
SCREENS = {"desktop": (1280, 800), "phone": (375, 812)}
# A report allows no script, so it is measured from a page that frames it.
MEASURE = """<script>onload = () => document.body.replaceChildren(JSON.stringify(
  Object.fromEntries([...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, root = page.documentElement;
    const box = selector => page.querySelector(selector).getBoundingClientRect();
    return [frame.name, {
      overflow: root.scrollWidth - root.clientWidth,
      plots: [...page.images].map(image => [image.naturalWidth, image.width]),
      verdict: box(".verdict").bottom,
      margins: box("table").bottom,
      fractions: [...page.querySelectorAll("mfrac")].map(fraction =>
        fraction.lastChild.getBoundingClientRect().top
        - fraction.firstChild.getBoundingClientRect().top),
    }];
  }))))</script>"""
OFFLINE = (
    "--headless",
    "--no-sandbox",
    "--disable-gpu",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    browser = tool("chromium", "chromium-browser", "google-chrome")
    folder, frames = tmp_path_factory.mktemp("browser"), []
    for name in NAMES:
        certify.report(case(name), folder / "report.html")
        source = html.escape((folder / "report.html").read_text(encoding="utf-8"))
        frames += [
            f'<iframe name="{name} {screen}" width={w} height={h} srcdoc="{source}"></iframe>'
            for screen, (w, h) in SCREENS.items()
        ]
    framing = folder / "frames.html"
    framing.write_text(f"<!DOCTYPE html><meta charset=utf-8>{''.join(frames)}{MEASURE}", "utf-8")
    profile = f"--user-data-dir={folder / 'profile'}"
    command = [browser, *OFFLINE, profile, "--dump-dom", framing.as_uri()]
    done = subprocess.run(command, capture_output=True, check=True, text=True, timeout=180)
    return json.loads(Page(done.stdout).text)


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("name", NAMES)
def test_the_page_fits_the_screen(measured, name, screen):
    page, (width, height) = measured[f"{name} {screen}"], SCREENS[screen]
    assert page["overflow"] == 0
    assert page["verdict"] < height
    assert page["plots"]
    for natural, shown in page["plots"]:
        assert 0 < 0.8 * natural <= shown <= width, "a plot is broken, tiny or cut off"


@pytest.mark.parametrize("screen", SCREENS)
def test_the_margins_are_on_the_first_screen(measured, screen):
    assert measured[f"paper_design {screen}"]["margins"] < SCREENS[screen][1]


def test_formulas_are_typeset(measured):
    assert min(measured["paper_design desktop"]["fractions"]) > 5
