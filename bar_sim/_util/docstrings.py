"""Shared parameters are described once, and yet `help` shows them for every class."""

import inspect
import re
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)
_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


def sections(docstring: str | None) -> dict[str, str]:
    """The parts of a NumPy docstring by heading. The opening text has the heading ""."""
    opening, *rest = _HEADING.split(inspect.cleandoc(docstring or ""))
    return {"": opening} | dict(zip(rest[::2], rest[1::2], strict=True))


def entries(section: str) -> dict[str, str]:
    """The entries of a section such as Parameters, by name. Each starts on an unindented line."""
    found = filter(None, re.split(r"\n(?=\S)", section.strip()))
    return {entry.split()[0]: entry.rstrip() for entry in found}


def inherit_docs(cls: _Class) -> _Class:
    """Complete a class's Parameters and Attributes with the entries of its base classes."""
    if cls.__doc__ is None:  # Python was started with -OO.
        return cls
    parts = sections(cls.__doc__)
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("bar_sim.")]

    def gathered(heading: str) -> dict[str, str]:
        each = (entries(sections(base.__doc__).get(heading, "")) for base in ours)
        return {name: entry for found in each for name, entry in found.items()}

    described = gathered("Parameters")
    completed = {
        "Parameters": "\n".join(described[name] for name in inspect.signature(cls).parameters),
        "Attributes": "\n".join(gathered("Attributes").values()),
    }
    opening = parts.pop("").strip()
    body = completed | {heading: parts[heading] for heading in parts if heading not in completed}
    shown = (f"{name}\n{'-' * len(name)}\n{text.strip()}" for name, text in body.items() if text)
    cls.__doc__ = "\n\n".join([opening, *shown])
    return cls
