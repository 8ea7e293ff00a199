"""A run's manifest: the plan may grow, but other settings and other code are refused."""

from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from bar_sim import __version__
from bar_sim._util.study_files import USED_BY, content_hash
from bar_sim.errors import InputError, listed
from bar_sim.study.execution.records import Code
from bar_sim.study.execution.store import DamagedManifestError, Store
from bar_sim.study.planning.config import Request
from bar_sim.study.planning.plan import Plan, Settings, digest, exact, flatten

_DEPENDENCIES = (
    *("hydra-core", "joblib", "numpy", "pandas"),
    *("pyarrow", "scikit-learn", "scipy", "statsmodels"),
)


class OtherRunError(InputError):
    """The folder holds results that this run's could not be pooled with."""


def claim_folder(store: Store, request: Request, codes: Mapping[str, Code]) -> None:
    """Check the request against what the folder holds, and make its plan the folder's.

    With `restart`, results that do not go with it are set aside, and not refused.
    """
    try:
        _claim(store, request, codes)
    except OtherRunError:
        if not request.restart:
            raise
        store.set_aside()
        _claim(store, request, codes)


def _claim(store: Store, request: Request, codes: Mapping[str, Code]) -> None:
    plan, fits = request.plan, _fits(request.plan)
    damaged = _previous(store) is None  # A newer format is refused before anything is written.
    store.index()  # Reading the parts is slow, so it is done before the lock is taken.
    with store.lock():
        old = {} if damaged else _previous(store) or {}
        stored = store.index()
        if request.retry:
            stored = stored[stored["status"] != "failed"]
        if stored.empty:  # Then nothing is lost by starting afresh.
            old = {}
        earlier: dict[str, Settings] = {}
        if "plan" in old:
            before = Plan.from_dict(old["plan"])
            earlier = old["earlier_fits"] | _fits(before)
            run = {"experiment": plan.experiment, "seed": plan.seed}
            _check_settings(store, "", {key: old["plan"][key] for key in run}, run)
            for name in filter(earlier.get, fits):
                _check_settings(store, f" for {name}", earlier[name], fits[name])
            _tell_of_shrinking(store, before, plan)
        store.write_manifest(
            {
                "version": __version__,
                "dependencies": {name: version(name) for name in _DEPENDENCIES},
                **_code_entries(store, request, old, stored, codes),
                "seed": plan.seed,
                "plan": plan.to_dict(),
                "earlier_fits": {name: one for name, one in earlier.items() if name not in fits},
            }
        )


def _code_entries(
    store: Store, request: Request, old: Settings, stored: pd.DataFrame, codes: Mapping[str, Code]
) -> Settings:
    """`codes` names the code behind each row's digest, and `code` is the latest that computed."""
    plan, known = request.plan, old.get("codes", {})
    digests = {key: digest(code) for key, code in codes.items()}
    shown = stored[stored["key"].isin(digests) & (stored["replication"] <= plan.replications)]
    pairs = shown[["key", "code"]].drop_duplicates().to_numpy().tolist()
    changed = {
        name
        for key, theirs in pairs
        if theirs != digests[key]
        for name in _differences(known.get(theirs, old.get("code")), codes[key])
    }
    changed |= {f"{name}{USED_BY}the study" for name in _edited_files(shown, request)}
    complete = len(shown) == len(digests) * plan.replications
    if (
        complete
        and not request.restart
        and (request.mix_code or not any(USED_BY in n for n in changed))
    ):
        # Nothing is to be computed, so new libraries or a new bar-sim can do no harm.
        if changed:
            store.notify(f"The stored fits are from before {listed(sorted(changed))} changed")
        if old:
            return {"code": old["code"], "codes": known, "mixed_code": old["mixed_code"]}
    accepted = old.get("mixed_code") and known.keys() >= set(digests.values())
    if changed and not (request.mix_code or (accepted and not request.restart)):
        raise OtherRunError(
            f"{store.folder} holds results from other code ({listed(sorted(changed), 4)} changed): "
            "choose a new output_dir, add restart=true to set them aside, or add mix_code=true "
            "to go on with both"
        )
    return {
        "code": old.get("code", {}) | {k: v for code in codes.values() for k, v in code.items()},
        "codes": known | {digests[key]: code for key, code in codes.items()},
        "mixed_code": bool(changed or old.get("mixed_code")),
    }


def _edited_files(rows: pd.DataFrame, request: Request) -> Iterator[str]:
    """The files that these fits have read, and that are no longer as they were."""
    for name, digest_then in {pair for files in rows["files"] for pair in files}:
        places = (folder / name for folder in (*request.config_folders, Path.cwd()))
        if digest_then not in (set(map(content_hash, places)) - {""} or {""}):  # Blank is absent.
            yield name


def _differences(before: Code | None, now: Code) -> list[str]:
    """Never empty, since the digests differ even where the manifest cannot say why."""
    names = [name for name in now if before and before.get(name) != now[name]]
    return names or [f"bar-sim or a module{USED_BY}the study"]


def _previous(store: Store) -> dict[str, Any] | None:
    """The folder's manifest: empty if there is none yet, and None if it is damaged."""
    if not (store.folder / "manifest.json").exists():
        return {}
    try:
        manifest = store.manifest()
    except DamagedManifestError:
        if not store.has_replicates:
            raise InputError(
                f"{store.folder} has a manifest.json that is not a run's: choose another output_dir"
            ) from None
        store.notify(f"{store.folder / 'manifest.json'} is damaged, and is written again")
        return None
    if not store.has_replicates:
        raise InputError(
            f"{store.folder} holds finished tables without their replicates: choose another "
            "output_dir"
        )
    return manifest


def _tell_of_shrinking(store: Store, before: Plan, now: Plan) -> None:
    dropped = [name for name in _fits(before) if name not in _fits(now)]
    lost = [f"leave out {listed(dropped, 3)}"] if dropped else []
    if now.replications < before.replications:
        lost.append(f"have {now.replications} replications, not {before.replications}")
    if lost:
        store.notify(
            f"The tables in {store.folder} now {' and '.join(lost)}. No fit is deleted: repeat "
            "the earlier command to get those tables back"
        )


def _fits(plan: Plan) -> dict[str, Settings]:
    return {
        f"{method.name} at {scenario.name}".removesuffix(" at "): exact(
            flatten(
                {
                    "scenario": scenario.settings,
                    "method": method.settings,
                    "given": method.given or None,
                }
            )
        )
        for scenario, method in plan.fits()
    }


def _check_settings(store: Store, where: str, before: Settings, now: Settings) -> None:
    differences = [
        f"{key} was {before.get(key)} and is now {now.get(key)}"
        for key in before | now
        if digest(before.get(key)) != digest(now.get(key))
    ]
    if differences:
        raise OtherRunError(
            f"{store.folder} holds results from other settings{where}: "
            f"{listed(differences, 3)}. Restore them, choose a new output_dir, or add "
            "restart=true to set those results aside"
        )
