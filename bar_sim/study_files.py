"""The files that a study's settings name, such as a cohort or an R script."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from bar_sim.errors import InputError

#: What the name of a part of a fingerprint has in it if that part is the user's, not a library's.
USED_BY = ", as used by "
#: Where a relative name is looked for. A study puts its config folders here.
folders: Sequence[str] = ()


def find_file(name: object, shipped: Path | None = None) -> Path:
    """In the config folders, then in the working folder, and last among those that we ship."""
    places = [*map(Path, folders), Path.cwd(), *([shipped] if shipped else [])]
    for place in places:
        if (path := place / Path(str(name)).expanduser()).is_file():
            return path
    raise InputError(f"there is no file {name} in the config folder or the working folder")


def file_fingerprint(name: object, path: Path) -> dict[str, str]:
    content = path.read_bytes().replace(b"\r\n", b"\n")
    return {f"{name}{USED_BY}the study": hashlib.sha256(content).hexdigest()[:12]}
