import pytest

from bar_sim.cli import main
from tests.study.common import SMALL


@pytest.fixture(scope="session")
def expected(tmp_path_factory):
    """summary.csv of the small study, run in one go by one worker."""
    folder = tmp_path_factory.mktemp("expected")
    assert main(["run", *SMALL.split(), "n_jobs=1", f"output_dir={folder}"]) == 0
    assert "SIGABRT,1," in (folder / "failures.csv").read_text()
    return (folder / "summary.csv").read_bytes()
