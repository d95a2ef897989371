"""Sphinx's settings. Each page's examples run as it is read, and it shows their output."""

from pathlib import Path

from sphinx.util import logging

import netdyn
from docs import examples, offline

project = "netdyn"
copyright = "2026, the netdyn developers"
release = netdyn.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
extensions += ["docs.mathml"]
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
default_role = "code"
autodoc_member_order = "bysource"
python_maximum_signature_line_length = 80
python_use_unqualified_type_names = True
autodoc_preserve_defaults = True
autosummary_generate = False
napoleon_use_ivar = True
napoleon_use_param = False  # or the text on several arguments would be repeated for each
napoleon_attr_annotations = False
add_module_names = False
html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_show_search_summary = False  # a browser would not fetch their text from file://
html_title = f"netdyn {release}"


def run_examples(app, name, source):
    if examples.lacks_data(source[0]):
        logging.getLogger(__name__).info(f"{name} is not run: its real data are not at hand.")
    else:
        source[0] = examples.executed(Path(app.env.doc2path(name)), source[0])


def require_offline(app, error):
    if error is None:
        for file, address in offline.remote_loads(Path(app.outdir)):
            logging.getLogger(__name__).error(f"{file} needs the network: it loads {address}")
            app.statuscode = 1


def setup(app):
    app.connect("build-finished", require_offline)
    app.connect("source-read", run_examples)
