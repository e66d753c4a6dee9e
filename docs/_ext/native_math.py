"""Sets formulas as MathML when the site is built, so that no page needs a script or a network."""

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml


def typeset(writer, node) -> None:
    is_block = isinstance(node, nodes.math_block)
    markup = tex2mathml(node.astext().strip(), as_block=is_block)
    writer.body.append(f'<div class="formula">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("native", (typeset, None), (typeset, None))
    return {"parallel_read_safe": True}
