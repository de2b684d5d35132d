"""The site. Build it with ``sphinx-build -W --keep-going docs build/site``; it needs the extra ``docs``."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import frames

project = "frames"
release = frames.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_click",
    "docs._site.extension",
]
exclude_patterns = ["_site"]
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 6
# Flags such as --json must keep their two hyphens.
smartquotes = False
# Pages show broken files on purpose, which no lexer reads.
suppress_warnings = ["misc.highlighting_failure"]

default_role = "py:obj"
# The docstrings give the types, with their shapes.
autodoc_typehints = "none"
autodoc_preserve_defaults = True
autosummary_generate = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"frames {release}"
html_static_path = ["_site/static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
