"""How well some fits predict, as tables for reading and as plain data."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from bar_sim.analysis.validation import Evaluation, Validation
from bar_sim.analysis.validation.evaluation import which_were_scored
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
    "observed_expected": "Observed over expected",
}
_MOST_FREQUENCIES = 40


@dataclass(frozen=True)
class Performance:
    """The result's table has the column `model`. `source` completes "Performance ..."."""

    source: str
    result: Evaluation
    #: Those at which to give the net benefit.
    thresholds: Sequence[float]

    @classmethod
    def on_new_subjects(
        cls, results: Mapping[str, Evaluation], who: str, thresholds: Sequence[float]
    ) -> Self:
        table, calibration = (
            pd.concat([getattr(one, frame).assign(model=name) for name, one in results.items()])
            for frame in ("table", "calibration")
        )
        notes = [f"{name}: {note}" for name, one in results.items() for note in one.notes]
        result = Evaluation(
            table,
            calibration,
            [f"{who}. In brackets, 95% intervals.", *notes],
            estimates={name: one.estimates[""] for name, one in results.items()},
            scored={name: one.scored[""] for name, one in results.items()},
        )
        return cls("on new subjects", result, thresholds)

    @classmethod
    def validated(
        cls, result: Validation, folds: int, repeats: int, thresholds: Sequence[float]
    ) -> Self:
        only = {} if "model" in result.table else {"model": result.selection_frequency.columns[0]}
        how = (
            f"All of the fit, with its tuning and selection, was redone in each training part of "
            f"{folds} folds, drawn {repeats} time{'s' * (repeats > 1)}. In brackets, 95% "
            "intervals. The apparent value, on the subjects who were fitted, is too hopeful."
        )
        named = replace(result, table=result.table.assign(**only), notes=[how, *result.notes])
        return cls("by cross-validation", named, thresholds)

    @cached_property
    def benefits(self) -> dict[str, pd.DataFrame]:
        """Each model's net benefit."""
        each = self.result.scored.items() if self.thresholds else ()
        return {
            name: replace(self.result, scored={name: own}).net_benefit(self.thresholds)
            for name, own in each
        }

    def tables(self) -> Iterator[Table]:
        columns: dict[str, list[str]] = {}
        table = self.result.table
        table = table.sort_values("outcome", kind="stable") if "outcome" in table else table
        for name, own in table.groupby("model", sort=False):
            columns[name] = _with_intervals(own)
            if "apparent" in own:
                columns[f"{name}, apparent"] = [_number(value) for value in own["apparent"]]
        rows = [Row(list(cells)) for cells in zip(_names(own), *columns.values(), strict=True)]
        notes = [*self.result.notes, *which_were_scored(self.result.estimates)]
        yield Table(f"Performance {self.source}", ["Measure", *columns], rows, notes=notes)
        if self.benefits:
            yield self._benefits_table()
        if not isinstance(self.result, Validation):
            return
        if len(gaps := self.result.differences):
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
        shares = self.result.selection_frequency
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
        result = self.result
        own = result.table[result.table["model"] == name].drop(columns="model")
        found = {"measures": _records(own)}
        found |= {"net_benefit": _records(self.benefits[name])} if self.benefits else {}
        if not isinstance(result, Validation):
            return {"test": found}
        gaps = result.differences[result.differences["model"] == name].drop(columns="model")
        frequencies = result.selection_frequency[name].to_dict()
        return {
            "validation": found
            | {"selection_frequency": frequencies, "differences": _records(gaps)}
        }

    def _benefits_table(self) -> Table:
        first = next(iter(self.benefits.values()))
        values = [*(one["model"] for one in self.benefits.values()), first["treat_all"]]
        rows = [
            Row([f"{threshold:g}{_at(time)}", *map(_number, own)])
            for threshold, time, *own in zip(
                first["threshold"], first["time"], *values, strict=True
            )
        ]
        of = (
            f" for {self.result.table['outcome'].iloc[0]}" if "outcome" in self.result.table else ""
        )
        note = "Those with a predicted risk above the threshold are treated. Treating none has 0."
        header = ["Threshold", *self.benefits, "Treat all"]
        return Table(f"Net benefit{of} {self.source}", header, rows, notes=[note])


def _records(frame: pd.DataFrame) -> Any:
    return json.loads(frame.to_json(orient="records", double_precision=15))


def _names(table: pd.DataFrame) -> list[str]:
    each = zip(
        table["measure"], table["time"], table.get("outcome", [""] * len(table)), strict=True
    )
    return [
        f"{of.capitalize()}: " * bool(of) + _MEASURES[name.removeprefix(f"{of}_")] + _at(time)
        for name, time, of in each
    ]


def _at(time: float) -> str:
    return "" if math.isnan(time) else f" at {time:g}"


def _with_intervals(table: pd.DataFrame) -> list[str]:
    return [
        _number(value) + f" ({_number(low)} to {_number(high)})" * (not math.isnan(low))
        for value, low, high in table[["value", "lower", "upper"]].to_numpy().tolist()
    ]


def _number(value: float) -> str:
    is_plain = value == 0 or 0.0005 <= abs(value) < 1000
    return "none" if math.isnan(value) else f"{value:.3f}" if is_plain else f"{value:z.3g}"
