"""A stored row comes from the code that the manifest names."""

import os
from pathlib import Path

import pytest

from bar_sim import InputError, run_study
from bar_sim.study.execution import user_code
from bar_sim.study.execution.notebook_code import local_code
from tests.study.common import LOOPBACK, local_cluster

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_empty_folder")]

MODULES = {
    "own": '''
"""A study."""
from dataclasses import dataclass
from helper import SCALE
from bar_sim.penalties import Separable

OFFSET = 0.0

class Constant:
    def fit(self, X, y):
        from late import shift
        self.coef_ = [SCALE + OFFSET + shift()] * X.shape[1]

@dataclass(frozen=True)
class Scaled(Separable):
    @staticmethod
    def terms(t, lam, _):
        return SCALE * lam * t, SCALE * lam, 0.0
''',
    "helper": "SCALE = 1.0\nUNUSED = 5\n",
    "late": "def shift():\n    return 0.0\n",
}
STUDY = {
    "scenario": {"_target_": "bar_sim.scenarios.AFTScenario", "n": 50, "p": 1, "coefficients": [2]},
    "methods": {
        "C": {"_target_": "own.Constant"},
        "P": {
            "_target_": "bar_sim.SyntheticAFT",
            "lam": 0.1,
            "penalty": {"_target_": "own.Scaled"},
        },
    },
    "replications": 2,
    "n_jobs": 1,
    "output_dir": "out",
}


@pytest.fixture(autouse=True)
def modules(in_empty_folder):
    for name, text in MODULES.items():
        Path(f"{name}.py").write_text(text)


def edit(name, old, new):
    """Keep the file's time, as a quick edit does: Python's own cache then misses it."""
    path = Path(f"{name}.py")
    stamp, text = path.stat().st_mtime_ns, path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
    os.utime(path, ns=(stamp, stamp))


def test_an_edited_helper_is_refused_and_then_runs_as_edited_even_on_the_same_dask_worker():
    with local_cluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster:
        on_dask = f"scheduler={cluster.scheduler_address}"
        before = run_study(STUDY, on_dask).replicates.coef.str[0].to_numpy()
        edit("helper", "1.0", "3.0")
        with pytest.raises(InputError, match=r"helper, as used by own\.Constant.* changed"):
            run_study(STUDY, on_dask)
        after = run_study(STUDY, on_dask, "restart=true").replicates.coef.str[0].to_numpy()
        assert cluster.scheduler.n_tasks >= 4
    assert before[:2].tolist() == [1, 1] and after[:2].tolist() == [3, 3]
    assert (after[2:] < before[2:] - 0.15).all()  # The lasso now shrinks by 0.3 and not by 0.1.


@pytest.mark.parametrize(
    ("name", "old", "new", "changed"),
    [
        ("own", "OFFSET = 0.0", "OFFSET = 0.5", "own"),
        ("own", "* X.shape[1]", "* len(X[0])", "own"),
        ("own", "OFFSET = 0.0", "OFFSET = 0.0\nOFFSET += 1", "own"),
        ("helper", "1.0", "2.0", "helper"),
        ("late", "0.0", "0.1", "late"),
        ("own", '"""A study."""', '"""Mine."""  # With a comment.\n\n', None),
        (
            "own",
            "class Constant",
            "import math\nclass New:\n    pi = math.pi\nclass Constant",
            None,
        ),
        ("own", "SCALE * lam * t", "lam * t", None),
        ("helper", "UNUSED = 5", "UNUSED = 6", None),
    ],
)
def test_only_what_a_class_rests_on_counts(monkeypatch, name, old, new, changed):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr("importlib.import_module", lambda _: None)

    def code():
        for cached in (user_code.source_of, user_code._spec, user_code._statements):
            cached.cache_clear()
        return user_code.module_code("own.Constant")

    before = code()
    edit(name, old, new)
    differing = [part for part, value in code().items() if before[part] != value]
    assert differing == [f"{changed}, as used by own.Constant"] * bool(changed)


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("K = 2", "K = 3", False),
        ("W = np.ones(3)", "W = np.zeros(3)", False),
        ("x + 1", "x - 1", False),
        ("size: int = 4", "size: int = 5", False),
        ("K = 2", "\n\n# Another cell.\nK = 2\nOTHER = 1", True),
    ],
)
def test_a_notebooks_class_counts_with_what_it_uses(old, new, same):
    cells = (
        "import numpy as np\nfrom dataclasses import dataclass\nK = 2\nW = np.ones(3)\n"
        "def helper(x):\n    return x + 1\n"
        "@dataclass\nclass Mine:\n    size: int = 4\n"
        "    def fit(self, X, y):\n        return [helper(K) for _ in W]\n"
    )

    def code(text):
        namespace = {"__name__": "__main__"}
        exec(text, namespace)
        return local_code("__main__.Mine", namespace["Mine"])

    assert (code(cells) == code(cells.replace(old, new))) == same


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("OFFSET = 0.0", "OFFSET = (", r"SyntaxError.*own\.py, line 7"),
        ("OFFSET = 0.0", "import absent", r"No module named 'absent'.*own\.py, line 7"),
    ],
)
def test_a_module_that_cannot_be_loaded_gives_the_cause_and_the_line(old, new, message):
    edit("own", old, new)
    with pytest.raises(InputError, match=message):
        run_study(STUDY)
    assert not Path("out").exists()
