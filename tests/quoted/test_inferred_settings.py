import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT


@pytest.mark.slow
def test_the_committed_scores_are_those_of_the_committed_side_studies(tmp_path):
    for name in ("sun2022_rho", "sun2022_grid", "chan2024_signs"):
        shutil.copytree(ROOT / "results" / name, tmp_path / "results" / name)
    script = ROOT / "experiments/inferred_settings.py"
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True)
    table = "results/inferred_settings/table1.md"
    assert (tmp_path / table).read_bytes() == (ROOT / table).read_bytes()
