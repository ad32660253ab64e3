"""Builds the manual as a site. The pages stay plain Markdown; what only Sphinx understands is added here."""

import re

from docutils import nodes
from latex2mathml.converter import convert

from optim import __version__

project = "seismic-optim"
release = __version__
copyright = "The seismic-optim maintainers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = False  # so that two prices in a sentence are not read as mathematics
myst_dmath_allow_digits = False
myst_heading_anchors = 3
default_role = "py:obj"

autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
autodoc_default_options = {"members": True, "exclude-members": "model_config, model_post_init"}
napoleon_google_docstring = False
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def _with_contents(index: str) -> str:
    """The first page with a table of contents for each heading, made of the pages that are linked under it."""
    listed = set()
    for heading, text in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", index, re.MULTILINE):
        pages = [page for page in dict.fromkeys(re.findall(r"\]\(([\w/-]+)\.md\)", text)) if page not in listed]
        listed.update(pages)
        own = "".join(f"{page}\n" for page in pages if not page.startswith("keys/"))
        index += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{own}```\n"
    return index + "\n```{toctree}\n:hidden:\n:glob:\n:caption: Case keys\n\nkeys/*\n```\n"


def _with_docstrings(page: str) -> str:
    """The API page with each package's docstrings at the end of its section."""

    def completed(section: re.Match[str]) -> str:
        package = section[1]
        options = "   :exclude-members: +Problem\n" if package == "optim" else ""  # it is described in optim.problem
        return f"{section[0]}\n```{{eval-rst}}\n.. automodule:: {package}\n{options}```\n\n"

    return re.sub(r"^## `([\w.]+)`\n(?:(?!## ).*\n)*", completed, page, flags=re.MULTILINE)


def _complete(app, name, source):
    if completion := {"index": _with_contents, "api": _with_docstrings}.get(name):
        source[0] = completion(source[0])


def _keep_bars(app, what, name, thing, options, lines):
    """In a docstring |x| is an absolute value, and not reStructuredText's substitution."""
    lines[:] = [line if "``" in line else line.replace("|", r"\|") for line in lines]


def _as_mathml(display):
    """Browsers typeset MathML themselves, so the site fetches no script."""

    def visit(writer, node):
        writer.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit, None


def setup(app):
    app.connect("source-read", _complete)
    app.connect("autodoc-process-docstring", _keep_bars)
    app.add_html_math_renderer("mathml", _as_mathml("inline"), _as_mathml("block"))
