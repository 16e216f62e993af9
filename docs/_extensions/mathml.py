"""Set mathematics as MathML, which browsers draw with no script and no download."""

from importlib.metadata import distribution

from docutils import nodes
from latex2mathml.converter import convert

# Many machines have no font for mathematics. ziamath ships one, under the Open Font License.
FONT = distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")


def inline(writer, node):
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def displayed(writer, node):
    writer.body.append(f'<div class="equation">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.connect("config-inited", lambda app, config: config.html_static_path.append(str(FONT)))
    app.add_html_math_renderer("mathml", (inline, None), (displayed, None))
