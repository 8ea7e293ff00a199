"""Where the configs are, and what they offer. Quick to import."""

from pathlib import Path
from typing import Any

import yaml

from bar_sim.errors import InputError
from bar_sim.study.planning.limits import check_yaml

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel carries conf/ inside the package; a checkout has it beside.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
PUBLISHED = CONF / "published" / "four_papers"
#: The user's own config folders. An earlier one wins over a later one, and all win over ours.
Folders = tuple[Path, ...]


def own_folders(config_dir: Path | str | None) -> Folders:
    if config_dir is None:
        return ()
    if not Path(config_dir).is_dir():
        raise InputError(f"--config-dir {config_dir} is not a folder")
    return (Path(config_dir).resolve(),)


def options(group: str, folders: Folders = ()) -> dict[str, Path]:
    """A config group's files by name."""
    files = (path for folder in (CONF, *folders[::-1]) for path in (folder / group).glob("*.yaml"))
    return {path.stem: path for path in sorted(files, key=lambda path: path.stem)}


def describe(path: Path) -> str:
    return str(_content(path).get("description", ""))


def method_names(folders: Folders) -> set[str]:
    """Every `name` that an experiment's file gives to a method."""
    sections = (_content(path).get("methods") for path in options("experiment", folders).values())
    methods = (one for section in sections if isinstance(section, dict) for one in section.values())
    return {str(one["name"]) for one in methods if isinstance(one, dict) and "name" in one}


def _content(path: Path) -> dict[str, Any]:
    try:
        check_yaml(path)
        content = yaml.safe_load(path.read_text(encoding="utf-8-sig"))
    except InputError:
        return {"description": "(beyond the limits on YAML)"}
    except (yaml.YAMLError, UnicodeError):
        return {"description": "(not valid YAML)"}
    return content if isinstance(content, dict) else {}
