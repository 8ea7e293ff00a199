"""The table of a fitted model as a journal prints it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bar_sim._util.numeric import Bools
from bar_sim._util.wrappers import unwrapped
from bar_sim.analysis.cohort import counts, n_events
from bar_sim.analysis.estimates import Estimate
from bar_sim.analysis.fits import after_steps, model_of
from bar_sim.data import RecurrentEvents, Response
from bar_sim.data.frames import as_pandas
from bar_sim.data.names import check_pairing
from bar_sim.documents.table import Row, Table
from bar_sim.errors import InputError, check_choice, listed
from bar_sim.fitted.coding import Coding, n_rows
from bar_sim.fitted.model import FittedModel
from bar_sim.fitted.summary import warn_of_other_data, which_estimates

#: How the data spell the 0 and the 1 of each yes/no column.
Spellings = Mapping[str, tuple[str, str]]

_PENALTIES = {
    "bar": "broken adaptive ridge",
    "lasso": "the lasso",
    "alasso": "the adaptive lasso",
    "elasticnet": "the elastic net",
    "relaxedlasso": "the relaxed lasso",
    "hardthreshold": "hard thresholding",
    "forward": "forward selection",
    "backward": "backward elimination",
    "bestsubset": "best subset selection",
}
_WHICH = {
    "penalised": "The model that predicts has the penalised estimates.",
    "refitted": "The estimates are those of the selected terms, fitted again without a penalty. "
    "This is the model that predicts.",
}
_RULES = {
    "cv": "cross-validation",
    "cv1se": "cross-validation with the one-standard-error rule",
    "validation": "a validation set",
    "ebic": "the extended BIC",
    "size": "the size of the model",
}


def paper_table(
    fit: Any,
    X: Any,
    y: Any,
    labels: Mapping[str, str] | None = None,
    bootstrap: Any = None,
    *,
    sample_weight: Any = None,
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
    check_pairing(X, y, sample_weight=sample_weight)
    outcome = _outcome(fit, model, X, y, sample_weight)
    if model.sample.weight_type == "counts" and outcome.weights is None:
        raise InputError("this fit has weights, so its table needs sample_weight too")
    warn_of_other_data(model, outcome._size, "table")
    X, labels = after_steps(fit, X), labels or {}
    no_and_yes = {**_booleans(X), **model.coding.no_and_yes}
    known = dict.fromkeys(label_keys(replace(model.coding, no_and_yes=no_and_yes)))
    for name in labels.keys() - known.keys():
        check_choice("label", name, known)
    return _table_of_terms(Estimate("", model, bootstrap), X, outcome, labels, no_and_yes)


def _outcome(fit: Any, model: FittedModel, X: Any, y: Any, sample_weight: Any) -> Any:
    if not isinstance(estimator := unwrapped(fit).model, FittedModel):  # It may have its own y.
        y, sample_weight = estimator.read_outcome(y, n_rows(X), sample_weight), None
    return model.read_outcome(X, y, sample_weight) if model.family.kinds else y


def _booleans(X: Any) -> Spellings:
    if not isinstance(frame := as_pandas(X), pd.DataFrame):
        return {}
    kinds = {str(name): pd.api.types.infer_dtype(column) for name, column in frame.items()}
    return {name: ("False", "True") for name, kind in kinds.items() if kind == "boolean"}


def label_keys(coding: Coding) -> list[str]:
    """What may be given a label: each term, each column, and each level as TERM=LEVEL."""
    term_of, names, no_and_yes = coding.term_of, coding.names, coding.no_and_yes
    levels = (
        f"{term_of[next(iter(factor.dummies))]}={level}"
        for factor in coding.factors
        for level in (factor.reference, *factor.dummies.values())
    )
    binary = (f"{name}={value}" for name in names if term_of[name] == name for value in "01")
    spelt = (f"{name}={word}" for name, words in no_and_yes.items() for word in words)
    return [*term_of.values(), *names, *levels, *binary, *spelt]


def _table_of_terms(
    estimate: Estimate, X: Any, y: Any, labels: Mapping[str, str], no_and_yes: Spellings
) -> Table:
    model, rows, first = estimate.model, list[Row](), 0
    names, terms = model.coding.names, list(model.coding.term_of.values())
    submodels = ["Recurrence: ", "Death: "] if isinstance(y, RecurrentEvents) else [""]
    for submodel, block in zip(submodels, model.blocks, strict=True):
        pairs = sorted(enumerate(block, first), key=lambda pair: terms.index(terms[pair[1]]))
        for term, own in groupby(pairs, lambda pair: terms[pair[1]]):
            places, columns = map(list, zip(*own, strict=True))
            if not model.coef[places].any():
                continue
            values = model.coding.columns(X, wanted := [names[j] for j in columns])
            lines = _levels(
                estimate, places, wanted, values.toarray() if sparse.issparse(values) else values
            )
            for k, (level, members, cells) in enumerate(lines):
                name = "" if k else submodel + str(labels.get(term, term))
                word = _spelt(term, level, no_and_yes)
                keys = [f"{term}={word}", f"{term}={level}", *[level] * (members is None)]
                shown = str(next((labels[key] for key in keys if key in labels), word))
                counted = _tally(model, y, members, submodel)
                rows.append(Row([name, shown, *counted, *cells], first=not k))
        first += len(block)
    effect = model.family.effect
    headings = [f"{effect.capitalize()} ({estimate.interval_heading})"]
    if estimate.has_two:
        headings = [f"Penalised {effect}", f"Refit {effect} (95% interval)"]
    header = [
        "Term",
        "Level",
        *["Subjects", "Events"][: len(_tally(model, y, None, ""))],
        *headings,
    ]
    rows = rows or [Row(["None was selected", *[""] * (len(header) - 1)])]
    title = f"{effect.capitalize()}s in {counts(y)}"
    return Table(title, header, rows, 2, list(_footnote(estimate)))


def _spelt(term: str, level: str, no_and_yes: Spellings) -> str:
    if term.startswith("C("):  # A formula has made a factor of numbers, and spells 1 as 1.0.
        term, level = re.split("[,)]", term[2:])[0].strip("` "), level.removesuffix(".0")
    return no_and_yes[term][int(level)] if term in no_and_yes and level in ("0", "1") else level


def _levels(
    estimate: Estimate, places: list[int], names: list[str], values: Any
) -> Iterator[tuple[str, Bools | None, list[str]]]:
    """A term's lines: the level, who has it, and its effects. A quantity has no level."""
    factors = estimate.model.coding.factors
    factor = next((one for one in factors if set(one.dummies) == set(names)), None)
    is_binary = len(names) == 1 and set(np.unique(values)) == {0, 1}
    if not (factor or is_binary):
        for name, place in zip(names, places, strict=True):
            yield name * (len(names) > 1), None, _effects(estimate, place, "Not selected")
        return
    yield (
        factor.reference if factor else "0",
        ~values.any(axis=1),
        ["Reference"] * (1 + estimate.has_two),
    )
    for name, place, column in zip(names, places, values.T, strict=True):
        effects = _effects(estimate, place, "Pooled with the reference")
        yield factor.dummies[name] if factor else "1", column == 1, effects


def _effects(estimate: Estimate, place: int, if_dropped: str) -> list[str]:
    if not estimate.model.coef[place]:
        return [if_dropped, ""][: 1 + estimate.has_two]
    row = estimate.summary.iloc[place]
    centre = row["refit" if estimate.has_two else "coefficient"]
    values = np.array([row["coefficient"], centre, row["lower"], row["upper"]], float)
    shown = np.exp(values.clip(max=700)) if estimate.model.family.is_ratio else values
    # Two decimals, and as many more as it takes to show a small effect or a narrow interval.
    least = np.fmin(abs(shown[3] - shown[2]) / 2, np.nanmax(np.abs(shown))) or 1.0
    decimals = int(np.clip(1 - np.floor(np.log10(least) + 0.5), 2, 12))
    own, *texts = (f"{x:z.{decimals}f}" if abs(x) < 1e6 else f"{x:.2e}" for x in shown)
    second = "{} ({} to {})".format(*texts) if np.isfinite(values).all() else "No finite estimate"
    return [own, second] if estimate.has_two else [second]


def _tally(model: FittedModel, y: Any, members: Bools | None, submodel: str) -> list[str]:
    if members is not None and not members.any():
        return ["0"] * len(_tally(model, y, None, submodel))
    own = y if members is None else y[members]
    events = own.counts.sum() if submodel.startswith("Recurrence") else n_events(own)
    if isinstance(y, Response) and "count" in model.family.kinds:
        events = round(own.values @ own.weights if own.counts_subjects else own.values.sum())
    return [f"{count:,}" for count in (own.n_subjects, events) if count is not None]


def _footnote(estimate: Estimate) -> Iterator[str]:
    model, selection = estimate.model, estimate.model.selection
    if (name := selection.penalty) is None:
        yield "The model was fitted without a penalty, and no terms were selected by the data."
    else:
        n_chosen, n_candidates = estimate.term_counts
        how = f"{n_chosen} of {n_candidates} candidate terms were selected by "
        how += _PENALTIES.get(name.lower(), name.upper())
        if len(selection.lambdas) > 1:
            how += f", tuned by {_RULES.get(selection.tuning, selection.tuning.upper())}"
        yield how + (f" (λ = {selection.lam:.3g})." if selection.lam is not None else ".")
        if forced := estimate.forced_terms:
            yield f"Besides those, {listed(forced)} had no penalty, and could not be left out."
        yield _WHICH[which_estimates(model)]
    yield f"The intervals are {estimate.interval_words}."
    if model.is_robust and not estimate.bootstrap:
        yield "They use robust standard errors."
    if modelled := model.sample.modelled:
        yield f"The odds are those of {modelled}, and the events are the subjects with that."
    if not model.converged:
        yield "The fit did not converge."
    yield "A quantity's effect is for one unit of it."
