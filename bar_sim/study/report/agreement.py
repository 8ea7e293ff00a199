"""How far some runs agree with the published values, and how much that agreement can tell apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bar_sim.study.findings.comparison import (
    VERDICTS,
    against_other_methods,
    judge,
    loose,
    whole_rows,
)
from bar_sim.study.findings.results import Results, is_counted
from bar_sim.study.planning.plan import Settings
from bar_sim.study.planning.printed import row_with
from bar_sim.study.planning.printed_file import printed_name
from bar_sim.study.report.caveats import reading_of


@dataclass(frozen=True)
class Agreement:
    """`others` are the verdicts of the same values against other methods' printed rows."""

    cells: pd.DataFrame
    others: list[str]

    @classmethod
    def of_table(cls, run: Results, spec: Settings) -> Self:
        cells = run.cells_of(spec)
        return cls(
            cells, against_other_methods(run.plan, spec, run.estimates) if len(cells) else []
        )

    @classmethod
    def as_described(cls, run: Results, spec: Settings) -> Self:
        """The method as described against print, although print was not made that way."""
        cells = []
        for scenario, method in run.plan.fits():
            row = row_with(spec, scenario.labels | {"method": method.name}) or {}
            for column in (one for one in spec["columns"] if row.get(printed_name(spec, one))):
                cells.append(judge(run.plan, spec, row, column, run.estimates, method.key))
        return cls(
            pd.DataFrame(filter(None, cells), columns=["published", "z", "verdict", "margin"]), []
        )

    @classmethod
    def joined(cls, parts: Sequence["Agreement"]) -> Self:
        cells = pd.concat([part.cells for part in parts], ignore_index=True)
        return cls(cells, [verdict for part in parts for verdict in part.others])

    @property
    def counts(self) -> dict[str, int]:
        return {name: int((self.cells["verdict"] == name).sum()) for name in VERDICTS}

    @property
    def judged(self) -> pd.DataFrame:
        """The cells whose print is not in doubt."""
        return self.cells[self.cells["verdict"] != "doubtful"]

    @property
    def tally(self) -> str:
        return f"{self.counts['agrees']:,} of {len(self.judged):,}"

    @property
    def n_loose(self) -> int:
        return int(loose(self.cells).sum())

    @property
    def shares(self) -> list[str]:
        """That agree; are within 2 errors; are whole rows; agree with another method's row."""
        kinds = (
            self.judged["verdict"] == "agrees",
            self.judged["z"].abs() <= 2,
            whole_rows(self.cells),
            [verdict == "agrees" for verdict in self.others],
        )
        return [f"{np.mean(kind):.0%}" if len(kind) else "" for kind in kinds]

    @property
    def context(self) -> str:
        _, close, rows, others = self.shares
        text = (
            f"{close} of the cells are within 2 standard errors, and in {rows} of the rows every "
            "cell agrees."
        )
        control = (
            " As a control, we compared each method with another method's printed numbers: "
            f"{others} still agreed."
        )
        return text + control * bool(others)


def counted_tables(runs: Sequence[Results]) -> Iterator[tuple[Settings, Agreement]]:
    """Each table that counts, and has a cell to compare."""
    for run in runs:
        for spec in filter(is_counted, run.plan.tables.values()):
            if len((found := Agreement.of_table(run, spec)).cells):
                yield spec, found


def described_tables(runs: Sequence[Results]) -> Iterator[tuple[Results, str, Agreement]]:
    """Each paper's table as described, by its run and its name there."""
    for run in runs:
        for name, spec in run.plan.tables.items():
            if reading_of(run.plan, spec) == "described":
                yield run, name, Agreement.as_described(run, spec)


def is_from_a_config_folder(runs: Sequence[Results]) -> bool:
    """Whether their printed tables are checked as any paper's are, and not one of the four."""
    return any("rows" in spec for run in runs for spec in run.plan.tables.values())
