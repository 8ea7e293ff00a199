"""The manual as a site: `make docs`.

The source folder is the root of the checkout, so that a link between the README, docs/ and results/
works both here and wherever the Markdown is read as it is.
"""

import posixpath
import shutil
import sys
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

#: The sidebar. A page is named as from docs/.
SECTIONS = {
    "Tutorials": "start-paper start-study start-cohort tutorial gallery/index",
    "How to": "check-a-paper manuscript r-methods from-elsewhere clusters own-data files "
    "missing-values validation from-r",
    "Explanations": "reproduction theorems beyond ../results/README choosing performance "
    "architecture",
    "Reference": "configuration scenarios measures methods api ../CONTRIBUTING",
}

project = html_title = "bar-sim"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "docs/gallery/*.rst", "results/*.md", "results/*/*.md"]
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

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "docs/gallery",
    "image_scrapers": ("matplotlib", "study_figures.scrape"),
    "within_subsection_order": "FileNameSortKey",
    "ignore_repr_types": "matplotlib",
    "abort_on_example_error": True,
    "run_stale_examples": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": 600,
    "show_signature": False,
}
sys.path.append(str(Path(__file__).parent))


def _complete(app: Sphinx, name: str, source: list[str]) -> None:
    """Add what only the site needs: the list of pages, and a title for each table of results."""
    source[0] = source[0].replace("](../examples/)", "](gallery/index.rst)")
    if name == root_doc:
        source[0] = source[0].replace("](examples/)", "](docs/gallery/index.rst)")
        for caption, pages in SECTIONS.items():
            entries = [posixpath.normpath(f"docs/{page}") for page in pages.split()]
            options = [":hidden:", f":caption: {caption}"]
            source[0] += "\n".join(["\n```{toctree}", *options, *entries, "```\n"])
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
