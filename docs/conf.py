"""The documentation site. `python3 run docs` builds it, with no network."""

import sys
from pathlib import Path

import oscnet

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "oscnet"
author = copyright = "The oscnet developers"
release = oscnet.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "block_outputs",
    "checkout_links",
    "mathml",
    "public_names",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
default_role = "literal"
smartquotes = False  # a quoted value must be fit to paste

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 4

autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False
maximum_signature_line_length = 100

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "notebook_extensions": set(),
    "within_subsection_order": "FileNameSortKey",
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_title = "oscnet"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_sourcelink = False
html_sidebars = {"index": [], "upgrading": []}
html_theme_options = {"navbar_align": "left", "header_links_before_dropdown": 6}
copybutton_exclude = ".linenos, .gp, .go"
