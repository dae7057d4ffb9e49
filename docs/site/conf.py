"""Sphinx's settings. ``scripts/manual.py`` gathers the pages that they apply to."""

from pathlib import Path

import censura

project = html_title = "censura"
release = censura.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",
]

myst_enable_extensions = ["amsmath", "dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"
highlight_language = "text"

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
autosummary_generate = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_theme_options = {
    "navbar_align": "left",
    "secondary_sidebar_items": ["page-toc"],
    "footer_start": [],
    "footer_end": [],
}
html_context = {"default_mode": "light"}
html_sidebars = {"index": []}
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = html_use_index = html_domain_indices = False
html_search_scorer = str(Path(__file__).with_name("scorer.js"))
# An excerpt under each result would be fetched, which a browser forbids to a page on disk.
html_show_search_summary = False
copybutton_exclude = ".linenos, .gp, .go"
