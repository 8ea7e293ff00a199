"""How well some fits predict, as tables for reading and as plain data."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from bar_sim.analysis.validation import Evaluation, Validation
from bar_sim.documents.table import Row, Table

_MEASURES = {
    "c_index": "C-index",
    "slope": "Calibration slope",
    "brier": "Brier score",
    "null_brier": "Null model's Brier score",
    "auc": "AUC",
    "mse": "Mean squared error",
    "null_mse": "Null model's mean squared error",
    "deviance": "Mean deviance",
    "null_deviance": "Null model's mean deviance",
}
_MOST_FREQUENCIES = 40


@dataclass(frozen=True)
class Performance:
    """Each frame has the column `model`. `source` completes "Performance ..."."""

    source: str
    table: pd.DataFrame
    calibration: pd.DataFrame
    notes: list[str]
    validation: Validation | None = None

    @classmethod
    def on_new_subjects(cls, results: Mapping[str, Evaluation], who: str) -> Self:
        table, calibration = (
            pd.concat([getattr(one, frame).assign(model=name) for name, one in results.items()])
            for frame in ("table", "calibration")
        )
        notes = [f"{name}: {note}" for name, one in results.items() for note in one.notes]
        return cls(
            "on new subjects", table, calibration, [f"{who}. In brackets, 95% intervals.", *notes]
        )

    @classmethod
    def validated(cls, result: Validation, folds: int, repeats: int) -> Self:
        only = {} if "model" in result.table else {"model": result.selection_frequency.columns[0]}
        how = (
            f"All of the fit, with its tuning and selection, was redone in each training part of "
            f"{folds} folds, drawn {repeats} time{'s' * (repeats > 1)}. In brackets, 95% "
            "intervals. The apparent value, on the subjects who were fitted, is too hopeful."
        )
        frames = result.table.assign(**only), result.calibration.assign(**only)
        return cls("by cross-validation", *frames, [how, *result.notes], result)

    def tables(self) -> Iterator[Table]:
        columns: dict[str, list[str]] = {}
        for name, own in self.table.groupby("model", sort=False):
            columns[name] = _with_intervals(own)
            if "apparent" in own:
                columns[f"{name}, apparent"] = [_number(value) for value in own["apparent"]]
        rows = [Row(list(cells)) for cells in zip(_names(own), *columns.values(), strict=True)]
        yield Table(f"Performance {self.source}", ["Measure", *columns], rows, notes=self.notes)
        if self.validation is None:
            return
        if len(gaps := self.validation.differences):
            cells = zip(
                gaps["model"] + " − " + gaps["rival"],
                _names(gaps),
                _with_intervals(gaps),
                strict=True,
            )
            header = ["Pair", "Measure", "Difference (95% interval)"]
            yield Table(
                "Differences on the same folds", header, [Row(list(row)) for row in cells], 2
            )
        shares = self.validation.selection_frequency
        most = shares.max(axis=1).sort_values(ascending=False, kind="stable")
        shown = most.index[most > 0][:_MOST_FREQUENCIES]
        rows = [Row([name, *(f"{share:.0%}" for share in shares.loc[name])]) for name in shown]
        others = most.drop(shown).max()
        rest = f"No other covariate was selected{f' in more than {others:.0%}' * bool(others)}."
        if rows:
            title = "How often each covariate was selected in the training parts"
            yield Table(
                title, ["Covariate", *shares], rows, notes=[rest] * (len(shown) < len(most))
            )

    def as_json(self, name: str) -> dict[str, Any]:
        found = {
            "measures": _records(self.table[self.table["model"] == name].drop(columns="model"))
        }
        if (result := self.validation) is None:
            return {"test": found}
        gaps = result.differences[result.differences["model"] == name].drop(columns="model")
        frequencies = result.selection_frequency[name].to_dict()
        return {
            "validation": found
            | {"selection_frequency": frequencies, "differences": _records(gaps)}
        }


def _records(frame: pd.DataFrame) -> Any:
    return json.loads(frame.to_json(orient="records", double_precision=15))


def _names(table: pd.DataFrame) -> list[str]:
    pairs = zip(table["measure"], table["time"], strict=True)
    return [_MEASURES[name] + ("" if math.isnan(time) else f" at {time:g}") for name, time in pairs]


def _with_intervals(table: pd.DataFrame) -> list[str]:
    return [
        _number(value) + f" ({_number(low)} to {_number(high)})" * (not math.isnan(low))
        for value, low, high in table[["value", "lower", "upper"]].to_numpy().tolist()
    ]


def _number(value: float) -> str:
    is_plain = value == 0 or 0.0005 <= abs(value) < 1000
    return "none" if math.isnan(value) else f"{value:.3f}" if is_plain else f"{value:z.3g}"
