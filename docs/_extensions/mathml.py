"""Write formulas as MathML, which browsers draw themselves. MathJax would need the network."""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator


def write(translator: HTML5Translator, node: nodes.Element) -> None:
    mathml = tex2mathml(node.astext(), as_block=isinstance(node, nodes.math_block))
    translator.body.append(re.sub(r"<mi>(?=sin<|cos<)", '<mi class="function">', mathml))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write, None), (write, None))
    app.config.html_math_renderer = "mathml"
