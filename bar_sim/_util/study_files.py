"""The files that a study's settings name, such as a cohort or an R script."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

from bar_sim.errors import InputError

#: What the name of a part of a fingerprint has in it if that part is the user's, not a library's.
USED_BY = ", as used by "
#: Where a relative name is looked for. A study puts its config folders here.
folders: Sequence[str] = ()


def find_file(name: object, shipped: Path | None = None, own: Sequence[Path] = ()) -> Path:
    """In the config folders, then in the working folder, and last among those that we ship."""
    places = [*own, *map(Path, folders), Path.cwd(), *([shipped] if shipped else [])]
    for place in places:
        if (path := place / Path(str(name)).expanduser()).is_file():
            return path
    raise InputError(f"there is no file {name} in the config folder or the working folder")


def short_name(path: Path, shipped: Path | None = None) -> str:
    """The name under which `find_file` finds it, which stays the same if the project is moved."""
    for place in (*([shipped] if shipped else []), *map(Path, folders), Path.cwd()):
        if path.is_relative_to(place):
            return str(path.relative_to(place))
    return os.path.relpath(path, folders[0] if folders else None)


def content_hash(path: Path) -> str:
    """Blank if there is no such file."""
    if not path.is_file():
        return ""
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:12]


def file_fingerprint(name: object, path: Path) -> dict[str, str]:
    return {f"{name}{USED_BY}the study": content_hash(path)}
