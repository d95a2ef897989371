"""A Sphinx extension that writes formulas as MathML, which browsers show without a script."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging


def _write_formula(translator, node):
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    if "\\" in mathml:  # the converter copies a command that it does not know
        logging.getLogger(__name__).warning(f"Unknown LaTeX in {node.astext()}", location=node)
    translator.body.append(f'<div class="math">{mathml}</div>\n' if is_block else mathml)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_write_formula, None), (_write_formula, None))
    return {"parallel_read_safe": True}
