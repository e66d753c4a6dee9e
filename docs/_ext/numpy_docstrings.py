"""Napoleon, for functions and classes only.

As an extension it also reads each attribute's docstring, and takes all before a colon for a type.
"""

from sphinx.ext.napoleon import Config
from sphinx.ext.napoleon.docstring import NumpyDocstring

WITH_SECTIONS = ("function", "method", "class", "exception")


def convert(app, what, name, documented, options, lines):
    if what in WITH_SECTIONS:
        lines[:] = NumpyDocstring(lines, Config(), app, what, name, documented, options).lines()


def setup(app):
    app.connect("autodoc-process-docstring", convert)
    return {"parallel_read_safe": True}
