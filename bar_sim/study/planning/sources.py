"""Saying in which of the user's files, and at which key, a misspelt word stands."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import yaml

from bar_sim.errors import InputError


@contextmanager
def locating(files: Sequence[Path], overrides: Sequence[str] = ()) -> Iterator[None]:
    """A word that the command line has too is taken to come from there."""
    try:
        yield
    except InputError as error:
        word = error._word
        if word is None or any(word in re.split(r"[=,.\[\]+]", line) for line in overrides):
            raise
        said = set(re.findall(r"\w+", str(error)))
        places = [
            (len(said.intersection(keys)), file, line, keys)
            for file in files
            for text, line, keys in _words(yaml.compose(file.read_text("utf-8-sig")), ())
            if word == text or (word.startswith("${") and word in text)
        ]
        if not places:
            raise
        _, file, line, keys = max(places, key=lambda place: place[0])
        where = f"{file.parent.name}/{file.name}, line {line}, at {'.'.join(keys)}"
        raise InputError(f"{error} ({where})") from None


def _words(
    node: yaml.Node | None, keys: tuple[str, ...]
) -> Iterator[tuple[str, int, tuple[str, ...]]]:
    """Each key and each single value, with its line and its full key."""
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            yield from _words(key, (*keys, str(key.value)))
            yield from _words(value, (*keys, str(key.value)))
    elif isinstance(node, yaml.SequenceNode):
        for position, value in enumerate(node.value):
            yield from _words(value, (*keys, str(position)))
    elif node is not None:
        yield node.value, node.start_mark.line + 1, keys
