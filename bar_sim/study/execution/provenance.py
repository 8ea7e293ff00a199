"""Which commit a committed result comes from, and what it cost."""

import json
import subprocess
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

_FILE = "provenance.json"
_CHECKOUT = Path(__file__).resolve().parents[3]


@dataclass(frozen=True)
class Provenance:
    """`commit` ends in + if the code had been changed since, and is blank if it is unknown."""

    commit: str
    cpu_seconds: int

    @classmethod
    def of_folder(cls, folder: Path) -> Self | None:
        path = folder / _FILE
        return cls(**json.loads(path.read_text(encoding="utf-8"))) if path.is_file() else None

    def write(self, folder: Path) -> None:
        (folder / _FILE).write_text(json.dumps(asdict(self), indent=1) + "\n", encoding="utf-8")


def current_commit() -> str:
    def git(*words: str) -> str:
        command = ["git", "-C", str(_CHECKOUT), *words]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    with suppress(OSError, subprocess.CalledProcessError):
        if (_CHECKOUT / ".git").exists():
            changes = git("status", "--porcelain", "bar_sim", "conf", "experiments")
            return git("rev-parse", "--short", "HEAD") + "+" * bool(changes)
    return ""
