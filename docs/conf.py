"""The manual's site. `scripts/docs` builds it, with no use of the network."""

import logging
import sys
from pathlib import Path

import rjmix

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

logging.getLogger("arviz").setLevel(logging.WARNING)

project = "rjmix"
release = rjmix.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "mathml",
    "reference",
    "run_examples",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only: quotes stay as one would type them
highlight_language = "text"

default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True}
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # so that one entry may name several
napoleon_attr_annotations = False
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_preprocess_types = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"rjmix {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_use_index = html_domain_indices = False
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # a browser may not fetch them from a folder on disk
