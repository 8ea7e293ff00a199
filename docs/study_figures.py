"""A study's figure is not pyplot's, so the gallery needs to be shown where it is."""

from typing import Any

from sphinx_gallery.scrapers import figure_rst


def scrape(block: Any, variables: dict[str, Any], settings: dict[str, Any]) -> str:
    """Take the example's `figure`, if this block has made one."""
    if (figure := variables["example_globals"].pop("figure", None)) is None:
        return ""
    figure.savefig(path := next(variables["image_path_iterator"]))
    return figure_rst([path], settings["src_dir"])
