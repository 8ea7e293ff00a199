"""The files that a command is asked to write."""

from pathlib import Path

from bar_sim.errors import InputError, check_choice


def check_target(path: Path, source: Path, endings: tuple[str, ...]) -> None:
    check_choice(f"the ending of {path}", path.suffix.lower(), endings)
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"writing {path} would overwrite the data")
