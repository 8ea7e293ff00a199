"""Telling the files that a run wrote from a user's files of the same names."""

from pathlib import Path

from bar_sim.errors import InputError
from bar_sim.study.execution.recheck import FIRST_FITS
from bar_sim.study.execution.store import DamagedManifestError, Store
from bar_sim.study.findings.results import LATER_FRAMES, frames_of
from bar_sim.study.planning.plan import Plan
from bar_sim.study.report.files import table_files


def foreign_files(store: Store, plan: Plan) -> list[str]:
    """The files in the folder that this plan's tables would replace, and that are not a run's."""
    marks = table_files(plan)
    marks |= {f"{name}.csv": (",".join(LATER_FRAMES.get(name, ())),) for name in frames_of(plan)}
    marks |= {"manifest.json": ("",), FIRST_FITS: ("",)}
    present = [name for name in marks if (store.folder / name).exists()]
    if not _is_a_run(store):
        return present
    return [name for name in present if not _holds(store.folder / name, marks[name])]


def _is_a_run(store: Store) -> bool:
    try:
        store.manifest()
    except DamagedManifestError:
        return store.has_replicates
    except InputError:
        if (store.folder / "manifest.json").exists():
            raise
        return bool(store.part_names())
    return True


def _holds(path: Path, marks: tuple[str, ...]) -> bool:
    return path.is_file() and any(mark.encode() in path.read_bytes() for mark in marks)
