"""Sphinx's settings. build.py gathers the pages."""

import re

from pygments.lexers import TextLexer
from sphinx.application import Sphinx
from sphinx.highlighting import lexers

import owmr

project = "owmr"
release = owmr.__version__

# The last one brings a copy of MathJax, so that formulas are drawn without a network.
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]
# Most tables and source files are reached by a link, and not from the sidebar.
suppress_warnings = ["toc.not_included"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
lexers["csv"] = TextLexer()

nb_execution_mode = "off"
# The notebooks show their tables as Markdown, which plain CommonMark does not have.
nb_render_markdown_format = "myst"

autodoc_default_options = {"members": True, "show-inheritance": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"owmr {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["style.css"]
html_css_files = ["style.css"]


def _shorten_array_types(app: Sphinx, what: str, name: str, member: object, options: object, lines: list[str]) -> None:
    """Names the type of an array by one word. Its shape is in the text."""
    lines[:] = [re.sub(r"^(:vartype \w+: )~?numpy\.ndarray\[.*\]", r"\1array", line) for line in lines]


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _shorten_array_types)
