"""The manual's settings. Neither the build nor the pages need a network."""

import os
import sys
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")  # read once, when NumPy loads
sys.path.insert(0, str(Path(__file__).parent / "_ext"))

from certify import __version__

project = "certify"
release = __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "numpy_docstrings",
    "command_tables",
    "example_gallery",
    "native_math",
]
exclude_patterns = ["_ext"]

myst_enable_extensions = ["dollarmath"]
html_math_renderer = "native"
myst_heading_anchors = 3
smartquotes = False  # it would turn the two hyphens of a flag into a dash

default_role = "code"  # docstrings mark code with single backticks
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
python_display_short_literal_types = True
autodoc_preserve_defaults = True
autodoc_default_options = {"members": True, "undoc-members": True}
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"certify {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
