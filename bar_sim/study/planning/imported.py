"""A study of a file of estimates takes its scenarios, methods and replications from that file."""

from collections.abc import Sequence
from typing import Any

from omegaconf import DictConfig, OmegaConf, open_dict

from bar_sim._util.study_files import find_file
from bar_sim.errors import InputError, unknown_word
from bar_sim.io.estimates import Source, read_estimates
from bar_sim.study.planning.catalogue import Folders

_MODULE = "bar_sim.scenarios.imported"
#: Where a case keeps its place among the file's scenarios. No table shows it.
NUMBER = "design._scenario"
_USUAL_REPLICATIONS = 100


def is_imported(scenario: Any) -> bool:
    return scenario.get("_target_") == f"{_MODULE}.ImportedScenario"


def fill_from_estimates(config: DictConfig, folders: Folders, overrides: Sequence[str]) -> None:
    scenario = config.get("scenario")
    if not (
        isinstance(scenario, DictConfig) and "estimates" in scenario and "_target_" not in scenario
    ):
        return
    for key in ("methods", "estimator", "cases", "vary", "scores"):
        if config[key]:
            raise unknown_word(key, f"{key} has no place beside estimates: the file gives that")
    given = scenario.estimates
    try:
        source = Source.of(
            OmegaConf.to_container(given, resolve=True) if OmegaConf.is_config(given) else given
        )
    except InputError as error:
        raise error.prefixed("scenario.estimates: ") from None
    found = read_estimates(find_file(source.file, own=folders), source)
    count = max(map(len, found.rows))
    is_set = config.replications != _USUAL_REPLICATIONS or any(
        line.startswith("replications=") for line in overrides
    )
    if is_set and isinstance(config.replications, int) and config.replications > count:
        raise InputError(f"replications={config.replications} is more than the file's {count}")
    with open_dict(config):
        config.replications = config.replications if is_set else count
        scenario._target_ = f"{_MODULE}.ImportedScenario"
        scenario._number = f"${{{NUMBER}}}" if source.by else 0
        config.methods = {
            name: {
                "_target_": f"{_MODULE}.ImportedMethod",
                "method": name,
                "given": {"estimates": "estimates"},
            }
            for name in found.methods
        }
        if source.by:
            config.cases = [{"design": levels, NUMBER: k} for k, levels in enumerate(found.levels)]
