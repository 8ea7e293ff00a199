"""A run's folder on disk.

A part of `replicates/` is written once, atomically, and is named by the hash of its bytes. So any
number of processes can add parts without a lock, and a damaged part shows.
"""

import hashlib
import json
import os
import re
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock

from bar_sim.errors import InputError
from bar_sim.study.running.rows import SCHEMA, SINCE_FORMAT_2

FORMAT_VERSION = 2


def write_atomically(path: Path, content: bytes, sync: bool = True) -> None:
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def encode(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    # In parts this small, dictionaries and statistics cost both time and space.
    pq.write_table(table, sink, compression="zstd", use_dictionary=False, write_statistics=False)
    return sink.getvalue().to_pybytes()


def decode(content: bytes, columns: list[str]) -> pa.Table:
    """A part of format 1 lacks the columns that came later, and gets them empty."""
    table = pq.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False)
    for name, empty in SINCE_FORMAT_2.items():
        if name in columns and name not in table.column_names:
            field = SCHEMA.field(name)
            table = table.append_column(field, pa.array([empty] * len(table), field.type))
    return table.select(columns)


def _name(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:20]}.parquet"


class DamagedManifestError(InputError):
    pass


class Store:
    def __init__(self, folder: Path, notify: Callable[[str], None] = lambda _: None) -> None:
        self.folder, self.notify = folder, notify
        self._parts = folder / "replicates"

    @property
    def has_replicates(self) -> bool:
        return self._parts.is_dir()

    def lock(self) -> FileLock:
        """Held while the manifest or the tables are written. It dies with its process."""
        self._parts.mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / ".lock")

    def manifest(self) -> dict[str, Any]:
        path = self.folder / "manifest.json"
        if not path.is_file():
            raise InputError(f"{self.folder} is not a run's folder: it has no manifest.json")
        try:
            manifest = json.loads(path.read_bytes())
            newer = manifest["format_version"] > FORMAT_VERSION
        except (ValueError, KeyError, TypeError):
            raise DamagedManifestError(f"{path} is damaged: repeat the run's command") from None
        if newer:
            raise InputError(
                f"{self.folder} has format version {manifest['format_version']}, and this "
                f"bar-sim reads up to {FORMAT_VERSION}: upgrade bar-sim"
            )
        return manifest

    def write_manifest(self, manifest: dict[str, Any]) -> None:
        text = json.dumps({"format_version": FORMAT_VERSION} | manifest, indent=1)
        write_atomically(self.folder / "manifest.json", f"{text}\n".encode())

    def set_aside(self) -> None:
        """Move the manifest and the replicates to earlier/N, which is a run's folder itself."""
        with self.lock():
            earlier = self.folder / "earlier"
            place = earlier / str(len(list(earlier.glob("*"))) + 1)
            place.mkdir(parents=True)
            for path in (self._parts, self.folder / "manifest.json"):
                path.rename(place / path.name)
        self.notify(f"The folder's earlier results are now in {place}")

    def add(self, part: bytes) -> None:
        # No waiting for the disk: a part that a power cut tears is found by its name.
        write_atomically(self._parts / _name(part), part, sync=False)

    def read(self, columns: list[str], repair: bool = False) -> pd.DataFrame:
        """One row for each key and replication, in that order, however often it was computed.

        A damaged part is named and left out; with `repair`, it is moved to `damaged/`.
        """
        columns = ["key", "replication", *columns]
        tables = []
        for path in sorted(self._parts.glob("*.parquet")):
            try:
                content = path.read_bytes()
            except FileNotFoundError:  # Another process has just set it aside.
                continue
            if _name(content) == path.name:
                tables.append(decode(content, columns))
                continue
            self.notify(f"{path} is damaged; its replications count as missing")
            if repair:
                (self.folder / "damaged").mkdir(exist_ok=True)
                path.replace(self.folder / "damaged" / path.name)
        if not tables:
            return pd.DataFrame(columns=columns)
        rows = pa.concat_tables(tables).to_pandas().drop_duplicates(["key", "replication"])
        return rows.sort_values(["key", "replication"], ignore_index=True)


def runs_in(root: Path) -> list[Path]:
    """The folder itself if it is a run's, and otherwise the runs directly inside it."""
    if (root / "manifest.json").exists():
        return [root]
    inside = [manifest.parent for manifest in root.glob("*/manifest.json")]
    if not inside:
        raise InputError(f"{root} holds no run: name a folder that has a manifest.json")
    return sorted(
        inside, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(9), path.name)
    )
