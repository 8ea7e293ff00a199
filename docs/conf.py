"""The manual as a site: `make docs`.

The source folder is the root of the checkout, so that a link between the README, docs/ and results/
works both here and wherever the Markdown is read as it is.
"""

import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

#: The pages of docs/, in the order of the sidebar.
PAGES = """
    own-data files choosing tutorial configuration clusters reproduction
    methods performance architecture api
""".split()  # noqa: SIM905

project = html_title = "bar-sim"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "results/*.md", "results/*/*.md"]
myst_heading_anchors = 3
html_theme = "furo"
html_show_copyright = html_copy_source = False

default_role = "code"
# The docstrings give each parameter's type in words.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
# Without this, the underscore at the end of coef_ is lost.
strip_signature_backslash = True
smartquotes = False


def _complete(app: Sphinx, name: str, source: list[str]) -> None:
    """Add what only the site needs: the list of pages, and a title for each table of results."""
    if name == root_doc:
        entries = [*(f"docs/{page}" for page in PAGES), "Results <results/README>"]
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", *entries, "```"])
    elif name.startswith("results/") and name != "results/README":
        title = name.removeprefix("results/").replace("/", ": ")
        source[0] = f"---\norphan: true\n---\n# {title}\n\n{source[0]}"


def _keep_bars(
    app: Sphinx, what: str, name: str, item: Any, options: Any, lines: list[str]
) -> None:
    """In our docstrings |β| is an absolute value, which Sphinx would take for markup."""
    lines[:] = [line.replace("|", r"\|") for line in lines]


def _is_borrowed(
    app: Sphinx, what: str, name: str, item: Any, skip: bool, options: Any
) -> bool | None:
    """Leave out the methods that scikit-learn adds, which its own manual explains."""
    return (getattr(item, "__module__", None) or "").startswith("sklearn") or None


def _write_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
    app.connect("autodoc-process-docstring", _keep_bars)
    app.connect("autodoc-skip-member", _is_borrowed)
    app.connect("build-finished", _write_index)
