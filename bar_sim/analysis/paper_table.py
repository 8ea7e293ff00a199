"""The table of a fitted model as a journal prints it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Bools, Floats
from bar_sim._util.wrappers import unwrapped
from bar_sim.analysis.cohort import counts, n_events
from bar_sim.analysis.estimates import Estimate
from bar_sim.analysis.fits import after_steps, check_units, model_of
from bar_sim.analysis.footnote import footnote, shown_parameters, tests
from bar_sim.analysis.terms import Line, ShownTerms, Term
from bar_sim.data import Response
from bar_sim.data.frames import as_pandas
from bar_sim.data.names import check_pairing
from bar_sim.documents.table import Row, Table
from bar_sim.errors import InputError, check_choice
from bar_sim.fitted.coding import Coding, Completed, is_several, n_rows
from bar_sim.fitted.model import FittedModel
from bar_sim.fitted.summary import warn_of_other_data
from bar_sim.fitted.terms import Part, Terms


def paper_table(
    fit: Any,
    X: Any,
    y: Any,
    labels: Mapping[str, str] | None = None,
    bootstrap: Any = None,
    *,
    sample_weight: Any = None,
    at: Mapping[str, Sequence[float]] | None = None,
) -> Table:
    """The selected terms with their levels, counts, ratios and intervals, and a footnote.

    The result shows in Jupyter, and its `save(path)` writes .csv, .md, .tex, .html or .docx.

    Parameters
    ----------
    fit : PenalisedEstimator, Pipeline or FittedModel
        A fitted model. The table has the estimates that predict, and any refit beside them.
    X, y
        The data that it was fitted to, whose subjects and events are counted.
    labels : dict, optional
        The words for a column, such as {"bili": "Bilirubin, mg/dl"}, or for a level, under
        "stage=4".
    bootstrap : Bootstrap, optional
        With it, the intervals are its percentiles.
    sample_weight : array-like, optional
        Those of the fit.
    at : dict, optional
        The values at which a quantity is shown, with the reference first, as {"age": [60, 70]}.
        By default a curve is shown at five rounded quantiles, and a straight line for one unit.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim import CoxPH
    >>> from bar_sim.scenarios import CoxScenario
    >>> sample = CoxScenario(300, 4, [1, 0, -1])(np.random.default_rng(1))
    >>> fit = CoxPH().fit(sample.X, sample.y)
    >>> paper_table(fit, sample.X, sample.y, {"x0": "Age"}).save("table.docx")
    """
    model = model_of(fit)
    if model.gaps and is_several(X):
        check_pairing(X[0], y)
        X = Completed.of(model.coding, list(map(as_pandas, X))).frame
    check_pairing(X, y, sample_weight=sample_weight)
    outcome = _outcome(fit, model, X, y, sample_weight)
    if model.sample.weight_type == "counts" and outcome.weights is None:
        raise InputError("this fit has weights, so its table needs sample_weight too")
    warn_of_other_data(model, outcome._size, "table")
    check_units(fit, at)
    X, labels = after_steps(fit, X), labels or {}
    coding = replace(model.coding, no_and_yes=_booleans(X) | model.coding.no_and_yes)
    known = dict.fromkeys(label_keys(coding))
    for name in labels.keys() - known.keys():
        check_choice("label", name, known)
    reading = ShownTerms(replace(model, coding=coding), labels, at)
    return _table_of_terms(Estimate("", model, bootstrap), reading, X, outcome)


def _outcome(fit: Any, model: FittedModel, X: Any, y: Any, sample_weight: Any) -> Any:
    if not isinstance(estimator := unwrapped(fit).model, FittedModel):  # It may have its own y.
        y, sample_weight = estimator.read_outcome(y, n_rows(X), sample_weight), None
    return model.read_outcome(X, y, sample_weight) if model.family.kinds else y


def _booleans(X: Any) -> dict[str, tuple[str, str]]:
    if not isinstance(frame := as_pandas(X), pd.DataFrame):
        return {}
    kinds = {str(name): pd.api.types.infer_dtype(column) for name, column in frame.items()}
    return {name: ("False", "True") for name, kind in kinds.items() if kind == "boolean"}


def _tally(model: FittedModel, y: Any, members: Bools | None, predictor: int) -> list[str]:
    if members is not None and not members.any():
        return ["0"] * len(_tally(model, y, None, predictor))
    own = y if members is None else y[members]
    recurs = model.family.outcomes[predictor] == "recurrence"
    events = own.counts.sum() if recurs else n_events(own)
    if isinstance(y, Response) and "count" in model.family.kinds:
        events = round(own.values @ own.weights if own.counts_subjects else own.values.sum())
    return [f"{count:,}" for count in (own.n_subjects, events) if count is not None]


def label_keys(coding: Coding) -> list[str]:
    """What may be given a label: each variable, term and column, and each level as NAME=LEVEL."""
    names, term_of = coding.names, coding.term_of
    levels = {name: own or ["0", "1"] for name, own in coding.encoding.levels.items()}
    levels |= {name: ["0", "1"] for name in names if term_of[name] == name and name not in levels}
    for expression, own in coding.formula.categories.items() if coding.formula else ():
        levels[expression] = [*map(str, own), *(str(one).removesuffix(".0") for one in own)]
        if variable := Terms(coding).variable(expression):
            levels[variable] = levels[expression]
    pairs = (*levels.items(), *coding.no_and_yes.items())
    each = (f"{name}={level}" for name, own in pairs for level in own)
    return [*term_of.values(), *names, *levels, *each]


def contrasts_table(estimate: Estimate, reading: ShownTerms) -> Table | None:
    """The curves alone, to stand under the table of all coefficients."""
    rows = [
        Row(
            [reading.title(term, with_outcome=True) * (not k), reading.level(term, line), *cells],
            first=not k,
        )
        for term in reading.terms
        for k, line in enumerate(line for line in term.lines if line.values)
        for cells in [_effects(estimate, line, "Not selected")]
    ]
    notes = [*reading.conditions(), *tests(reading)]
    header = ["Term", "At", *_headings(estimate)]
    return Table(f"{estimate.name}: contrasts", header, rows, 2, notes) if rows else None


def _table_of_terms(estimate: Estimate, reading: ShownTerms, X: Any, y: Any) -> Table:
    model, rows = estimate.model, list[Row]()
    parts = {part for term in reading.terms for line in term.lines for part in line.parts}
    values = {part: reading.parts.in_rows(part, X) for part in parts}
    groups = {
        part: own for part, own in values.items() if {*np.unique(np.nan_to_num(own))} <= {0, 1}
    }
    binary = [part.expression for part in groups if part.name == part.expression]
    for term in reading.terms:
        title, is_curve = reading.title(term, with_outcome=True), term.lines[0].values
        for k, (level, members, cells) in enumerate(
            _lines(estimate, reading, term, groups, binary)
        ):
            counted = _tally(model, y, members, term.predictor)
            if k and is_curve and members is None:  # They are not those who have that value.
                counted = [""] * len(counted)
            rows.append(Row([title * (not k), level, *counted, *cells], first=not k))
    counted = ["Subjects", "Events"][: len(_tally(model, y, None, 0))]
    header = ["Term", "Level", *counted, *_headings(estimate)]
    rows = rows or [Row(["None was selected", *[""] * (len(header) - 1)])]
    for k, (name, (symbol, _)) in enumerate(shown_parameters(model).items()):
        error = f" (SE {model.nuisance_se[name]:.2f})" if name in model.nuisance_se else ""
        cells = [f"{model.nuisance[name]:z.2f}{error}", ""][: 1 + estimate.has_two]
        rows.append(Row([symbol, "", *[""] * len(counted), *cells], first=not k))
    title = f"{model.family.effect.capitalize()}s in {counts(y)}"
    return Table(title, header, rows, 2, list(footnote(estimate, reading, binary)))


def _headings(estimate: Estimate) -> list[str]:
    effect = estimate.model.family.effect
    if estimate.has_two:
        return [f"Penalised {effect}", f"Refit {effect} (95% interval)"]
    return [f"{effect.capitalize()} ({estimate.interval_heading})"]


def _lines(
    estimate: Estimate,
    reading: ShownTerms,
    term: Term,
    groups: Mapping[Part, Floats],
    binary: Sequence[str],
) -> Iterator[tuple[str, Bools | None, list[str]]]:
    """A term's rows: the level, who has it, and its effects. `groups` has 1 for who has a level."""
    name, *others = term.names
    own = [part for line in term.lines for part in line.parts]
    reference = (
        "0" if name in binary else reading.parts.reference(name) if own and not others else None
    )
    if has_reference := not others and reference is not None and all(map(groups.__contains__, own)):
        members = np.all([groups[part] == 0 for part in own], axis=0)
        yield reading.word(name, str(reference)), members, _effects(estimate, Line({}), "")
    for line in term.lines:
        cells = _effects(
            estimate, line, "Pooled with the reference" * has_reference or "Not selected"
        )
        if reading.is_meaningless(line):
            cells = ["A part of a curve", ""][: len(cells)]
        among = [groups[part] == 1 for part in line.parts if part in groups]
        yield reading.level(term, line, binary), np.all(among, axis=0) if among else None, cells


def _effects(estimate: Estimate, line: Line, if_dropped: str) -> list[str]:
    if not line.weights:
        return ["Reference"] * (1 + estimate.has_two)
    if not estimate.model.coef[list(line.weights)].any():
        return [if_dropped, ""][: 1 + estimate.has_two]
    values = estimate.effect(line)
    shown = np.exp(values.clip(max=700)) if estimate.model.family.is_ratio else values
    # Two decimals, and as many more as it takes to show a small effect or a narrow interval.
    least = np.fmin(abs(shown[3] - shown[2]) / 2, np.nanmax(np.abs(shown))) or 1.0
    decimals = int(np.clip(1 - np.floor(np.log10(least) + 0.5), 2, 12))
    own, *texts = (f"{x:z.{decimals}f}" if abs(x) < 1e6 else f"{x:.2e}" for x in shown)
    second = "{} ({} to {})".format(*texts) if np.isfinite(values).all() else "No finite estimate"
    if estimate.is_bootstrapped and np.isnan(values[2]):
        second = f"{own} (no interval was saved)"
    return [own, second] if estimate.has_two else [second]
