"""Shards as the jobs of one of Hydra's launchers, such as joblib's or submitit's local one.

Hydra's launchers can only be started from a command line, so this module is run as a program.
"""

import subprocess
import sys
import uuid
from pathlib import Path

import hydra
from omegaconf import DictConfig

from bar_sim.study.execution.preparation import tasks_for
from bar_sim.study.execution.sandbox import environment
from bar_sim.study.execution.shard import Order, Shard
from bar_sim.study.execution.store import Store
from bar_sim.study.execution.tasks import Setup
from bar_sim.study.planning.catalogue import CONF
from bar_sim.study.planning.config import Request
from bar_sim.study.planning.overrides import quoted, search_path


def launch(request: Request, setup: Setup, store: Store) -> None:
    """Launch the shards that have work left, and wait for them."""
    shards = [shard for shard in request.selected if tasks_for(request, setup, store, [shard])]
    if not shards:
        return
    logs = request.folder.resolve() / "jobs" / uuid.uuid4().hex[:8]
    arguments = [
        search_path(request.config_folders),
        *request.launch_overrides,
        f"hydra.sweep.dir={quoted(logs)}",
        f"+order={quoted(Order.write(request, setup, store, logs))}",
        f"shard={','.join(map(str, shards))}",
    ]
    store.notify(f"Submitting {len(shards)} of {request.shards} shards; their logs are in {logs}")
    with (logs / "launcher.log").open("wb") as log:
        ended = subprocess.run(
            [sys.executable, "-P", "-m", __name__, "--multirun", *arguments],
            stdout=log,
            stderr=log,
            env=environment(),
            check=False,
        )
    if ended.returncode:
        store.notify(f"A job failed: {logs / 'launcher.log'} says why")


def job(config: DictConfig) -> None:
    Shard(Path(config.order), config.shard).run()


if __name__ == "__main__":
    hydra.main(str(CONF / "root"), "config", version_base="1.3")(job)()
