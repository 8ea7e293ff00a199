"""Taking a folder for a plan: it may grow, but other settings and other code are refused."""

from importlib.metadata import version
from typing import Any

from bar_sim import __version__
from bar_sim.errors import InputError, listed
from bar_sim.study.planning.plan import Plan, Settings, flatten
from bar_sim.study.running.fingerprint import code_digest, plan_code
from bar_sim.study.running.store import DamagedManifestError, Store

_DEPENDENCIES = (
    "hydra-core",
    "joblib",
    "numba",
    "numpy",
    "pandas",
    "pyarrow",
    "scikit-learn",
    "scipy",
    "statsmodels",
)


class OtherRunError(InputError):
    """The folder holds results that this run's could not be pooled with."""


def claim_folder(store: Store, plan: Plan, mix_code: bool, restart: bool = False) -> None:
    """Check the plan against what the folder holds, and make it the folder's plan.

    With `restart`, results that do not go with the plan are set aside, and not refused.
    """
    try:
        _claim(store, plan, mix_code)
    except OtherRunError:
        if not restart:
            raise
        store.set_aside()
        _claim(store, plan, mix_code)


def _claim(store: Store, plan: Plan, mix_code: bool) -> None:
    code, fits = plan_code(plan), _fits(plan)
    old = _previous(store)  # A newer format is refused before anything is written.
    with store.lock():
        old = _previous(store) if old is not None else None
        stored = set(store.read(["code"], repair=True)["code"])
        earlier: dict[str, Settings] = {}
        changed = ["bar_sim"] if stored - {code_digest()} else []
        if old:
            earlier = old["earlier_fits"] | _fits(Plan.from_dict(old["plan"]))
            run = {"experiment": plan.experiment, "seed": plan.seed}
            _check_settings(store, "", {key: old["plan"][key] for key in run}, run)
            for name in filter(earlier.get, fits):
                _check_settings(store, f" for {name}", earlier[name], fits[name])
            changed = [name for name in code if old["code"].get(name, code[name]) != code[name]]
            code = old["code"] | code
        if changed and not mix_code:
            raise OtherRunError(
                f"{store.folder} holds results from other code ({listed(changed)} changed): "
                "choose a new output_dir, add restart=true to set them aside, or add "
                "mix_code=true to go on with both"
            )
        store.write_manifest(
            {
                "version": __version__,
                "dependencies": {name: version(name) for name in _DEPENDENCIES},
                "code": code,
                "mixed_code": bool(changed or (old and old["mixed_code"])),
                "seed": plan.seed,
                "plan": plan.to_dict(),
                "earlier_fits": {name: one for name, one in earlier.items() if name not in fits},
            }
        )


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


def _fits(plan: Plan) -> dict[str, Settings]:
    return {
        f"{method.name} at {scenario.name}".removesuffix(" at "): flatten(
            {
                "scenario": scenario.settings,
                "method": method.settings,
                "given": method.given or None,
            }
        )
        for scenario, method in plan.fits()
    }


def _check_settings(store: Store, where: str, before: Settings, now: Settings) -> None:
    differences = [
        f"{key} was {before.get(key)} and is now {now.get(key)}"
        for key in before | now
        if before.get(key) != now.get(key)
    ]
    if differences:
        raise OtherRunError(
            f"{store.folder} holds results from other settings{where}: "
            f"{listed(differences, 3)}. Restore them, choose a new output_dir, or add "
            "restart=true to set those results aside"
        )
