"""Where the configs are, and what they offer. Quick to import."""

from pathlib import Path

import yaml

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel carries conf/ inside the package; a checkout has it beside.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def options(group: str, config_dir: Path | None = None) -> dict[str, Path]:
    """A config group's files by name, ours and then the user's."""
    folders = [CONF] if config_dir is None else [CONF, config_dir]
    files = (path for folder in folders for path in (folder / group).glob("*.yaml"))
    return {path.stem: path for path in sorted(files, key=lambda path: path.stem)}


def describe(path: Path) -> str:
    try:
        content = yaml.safe_load(path.read_text(encoding="utf-8-sig"))
    except (yaml.YAMLError, UnicodeError):
        return "(not valid YAML)"
    return str(content.get("description", "")) if isinstance(content, dict) else ""
