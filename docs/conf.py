"""Build the site from the Markdown pages, the notebooks and the docstrings."""

import shutil
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

project = html_title = "bvpa_models"
extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc"]
html_theme, html_math_renderer, html_show_copyright = "furo", "mathml", False
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
nb_execution_mode = "off"  # the notebooks are stored with their output
autodoc_typehints, add_module_names = "none", False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"


def _copy_notebooks(app: Sphinx) -> None:
    """Sphinx reads only its own folder, so bring the notebooks into it."""
    here = Path(app.srcdir)
    shutil.copytree(here.parent / "notebooks", here / "notebooks", dirs_exist_ok=True)


def _relink(app: Sphinx, name: str, source: list[str]) -> None:
    """Make the links that work in the repository lead to and from those copies."""
    source[0] = source[0].replace("../notebooks/", "notebooks/")
    source[0] = source[0].replace("../docs/", "../")


def _as_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    """Write a formula as MathML, which browsers show without a script or a network."""
    is_block = isinstance(node, nodes.math_block)
    formula = tex2mathml(node.astext(), as_block=is_block)
    wide = f'<p style="overflow: auto hidden; padding: 0.5em 0">{formula}</p>'
    writer.body.append(wide if is_block else formula)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    """Register the steps above."""
    app.connect("builder-inited", _copy_notebooks)
    app.connect("source-read", _relink)
    app.add_html_math_renderer("mathml", (_as_mathml, None), (_as_mathml, None))
