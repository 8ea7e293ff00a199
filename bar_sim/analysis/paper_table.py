"""The table of a fitted model as a journal prints it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bar_sim._util.numeric import Bools
from bar_sim.analysis.cohort import counts, n_events
from bar_sim.analysis.estimates import Estimate
from bar_sim.data import RecurrentEvents, Response
from bar_sim.data.frames import as_pandas
from bar_sim.data.names import check_pairing
from bar_sim.data.strata import check_stratified
from bar_sim.documents.table import Row, Table
from bar_sim.errors import InputError, check_choice, listed

#: How the data spell the 0 and the 1 of each yes/no column.
Spellings = Mapping[str, tuple[str, str]]

_PENALTIES = {
    "bar": "broken adaptive ridge",
    "lasso": "the lasso",
    "alasso": "the adaptive lasso",
    "enet": "the elastic net",
    "elasticnet": "the elastic net",
    "relaxed": "the relaxed lasso",
    "relaxedlasso": "the relaxed lasso",
    "hard": "hard thresholding",
    "hardthreshold": "hard thresholding",
    "forward": "forward selection",
    "backward": "backward elimination",
    "subset": "best subset selection",
    "bestsubset": "best subset selection",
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
    fit : PenalisedEstimator
        A fitted model.
    X, y
        The data that it was fitted to, whose subjects and events are counted.
    labels : dict, optional
        The words for a column, such as {"bili": "Bilirubin, mg/dl"}, or for a level, under
        "stage=4".
    bootstrap : Bootstrap, optional
        With it, the estimates are the penalised ones, and the intervals its percentiles.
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
    if not hasattr(fit, "_column_terms"):
        raise InputError(
            f"a {type(fit).__name__} is not one of bar-sim's models: give the model itself"
        )
    check_pairing(X, y, sample_weight=sample_weight)
    x = fit._covariates(X)
    outcome, estimate = fit._outcome_of(x, y, sample_weight), Estimate("", fit, bootstrap)
    if fit._labels is not None:
        outcome._check_labels(fit._labels)
    if getattr(fit, "weight_type_", None) == "counts" and outcome.weights is None:
        raise InputError("this fit has weights, so its table needs sample_weight too")
    check_stratified(getattr(fit, "_levels", None), outcome)
    fit._warn_of_other_data(outcome._size, "table")
    return table_of_terms(estimate, x, outcome, fit._column_terms(), labels or {}, _booleans(X))


def _booleans(X: Any) -> Spellings:
    if not isinstance(frame := as_pandas(X), pd.DataFrame):
        return {}
    kinds = {str(name): pd.api.types.infer_dtype(column) for name, column in frame.items()}
    return {name: ("False", "True") for name, kind in kinds.items() if kind == "boolean"}


def label_keys(
    terms: Sequence[str], names: Sequence[str], factors: Sequence[Any], no_and_yes: Spellings
) -> list[str]:
    """What may be given a label: each term, each column, and each level as TERM=LEVEL."""
    term_of = dict(zip(names, terms, strict=True))
    levels = (
        f"{term_of[next(iter(factor.dummies))]}={level}"
        for factor in factors
        for level in (factor.reference, *factor.dummies.values())
    )
    binary = (f"{name}={value}" for name in names if term_of[name] == name for value in "01")
    spelt = (f"{name}={word}" for name, words in no_and_yes.items() for word in words)
    return [*terms, *names, *levels, *binary, *spelt]


def table_of_terms(
    estimate: Estimate,
    x: Any,
    y: Any,
    terms: Sequence[str],
    labels: Mapping[str, str],
    no_and_yes: Spellings,
) -> Table:
    """`terms` has the term of each column of x."""
    fit, rows, first = estimate.fit, list[Row](), 0
    known = dict.fromkeys(label_keys(terms, fit._column_names(), fit._factors, no_and_yes))
    for name in labels.keys() - known.keys():
        check_choice("label", name, known)
    submodels = ["Recurrence: ", "Death: "] if isinstance(y, RecurrentEvents) else [""]
    for submodel, block in zip(submodels, fit._blocks(), strict=True):
        pairs = sorted(enumerate(block, first), key=lambda pair: terms.index(terms[pair[1]]))
        for term, own in groupby(pairs, lambda pair: terms[pair[1]]):
            places, columns = map(list, zip(*own, strict=True))
            if not fit.coef_[places].any():
                continue
            values = x[:, columns].toarray() if sparse.issparse(x) else np.asarray(x)[:, columns]
            lines = _levels(estimate, places, [fit._column_names()[j] for j in columns], values)
            for k, (level, members, effect) in enumerate(lines):
                name = "" if k else submodel + str(labels.get(term, term))
                word = _spelt(term, level, no_and_yes)
                keys = [f"{term}={word}", f"{term}={level}", *[level] * (members is None)]
                shown = str(next((labels[key] for key in keys if key in labels), word))
                rows.append(
                    Row([name, shown, *_tally(fit, y, members, submodel), effect], first=not k)
                )
        first += len(block)
    counted = ["Subjects", "Events"][: len(_tally(fit, y, None, ""))]
    header = [
        "Term",
        "Level",
        *counted,
        f"{(fit._ratio or 'coefficient').capitalize()} ({estimate.interval_heading})",
    ]
    rows = rows or [Row(["None was selected", *[""] * (len(header) - 1)])]
    title = f"{(fit._ratio or 'coefficient').capitalize()}s in {counts(y)}"
    return Table(title, header, rows, 2, list(_footnote(estimate, terms)))


def _spelt(term: str, level: str, no_and_yes: Spellings) -> str:
    if term.startswith("C("):  # A formula has made a factor of numbers, and spells 1 as 1.0.
        term, level = re.split("[,)]", term[2:])[0].strip("` "), level.removesuffix(".0")
    return no_and_yes[term][int(level)] if term in no_and_yes and level in ("0", "1") else level


def _levels(
    estimate: Estimate, places: list[int], names: list[str], values: Any
) -> Iterator[tuple[str, Bools | None, str]]:
    """A term's lines: the level, who has it, and its effect. A quantity has no level."""
    factor = next((one for one in estimate.fit._factors if set(one.dummies) == set(names)), None)
    is_binary = len(names) == 1 and set(np.unique(values)) == {0, 1}
    if not (factor or is_binary):
        yield from (
            (name * (len(names) > 1), None, _effect(estimate, k))
            for name, k in zip(names, places, strict=True)
        )
        return
    yield factor.reference if factor else "0", ~values.any(axis=1), "Reference"
    for name, place, column in zip(names, places, values.T, strict=True):
        effect = (
            _effect(estimate, place) if estimate.fit.coef_[place] else "Pooled with the reference"
        )
        yield factor.dummies[name] if factor else "1", column == 1, effect


def _effect(estimate: Estimate, place: int) -> str:
    if not estimate.fit.coef_[place]:
        return "Not selected"
    row = estimate.summary.iloc[place]
    ends = np.array(
        [row["coefficient" if estimate.bootstrap else "refit"], row["lower"], row["upper"]], float
    )
    if not np.isfinite(ends).all():
        return "No finite estimate"
    # Two decimals, and as many more as it takes to show a small effect or a narrow interval.
    shown = np.exp(ends.clip(max=700)) if estimate.fit._ratio else ends
    least = min(abs(shown[2] - shown[1]) / 2, np.abs(shown).max()) or 1.0
    decimals = int(np.clip(1 - np.floor(np.log10(least) + 0.5), 2, 12))
    texts = [f"{value:z.{decimals}f}" if abs(value) < 1e6 else f"{value:.2e}" for value in shown]
    return "{} ({} to {})".format(*texts)


def _tally(fit: Any, y: Any, members: Bools | None, submodel: str) -> list[str]:
    if members is not None and not members.any():
        return ["0"] * len(_tally(fit, y, None, submodel))
    own = y if members is None else y[members]
    events = own.counts.sum() if submodel.startswith("Recurrence") else n_events(own)
    if isinstance(y, Response) and fit._ratio == "rate ratio":
        events = round(own.values @ own.weights if own.counts_subjects else own.values.sum())
    return [f"{count:,}" for count in (own.n_subjects, events) if count is not None]


def _footnote(estimate: Estimate, terms: Sequence[str]) -> Iterator[str]:
    fit, table = estimate.fit, estimate.summary
    penalty = fit._selected_by
    if penalty is None:
        yield "The model was fitted without a penalty, and no terms were selected by the data."
    else:
        chosen = {terms[j] for j in np.concatenate(fit._blocks())[fit.coef_ != 0]}
        name = penalty.penalty if isinstance(penalty.penalty, str) else penalty.penalty.name
        how = f"{len(chosen)} of {len(set(terms))} candidate terms were selected by "
        how += _PENALTIES.get(name.lower(), name.upper())
        if len(penalty.lambdas_) > 1:
            how += f", tuned by {_RULES.get(penalty.tuning_, penalty.tuning_.upper())}"
        yield how + (f" (λ = {penalty.lam_:.3g})." if penalty.lam_ is not None else ".")
        if len(forced := [fit._column_names()[j] for j in fit._unpenalised_columns()]):
            yield f"{listed(forced)} had no penalty, and could not be left out."
    if estimate.is_shrunk:
        kind = (
            "penalised"
            if estimate.bootstrap
            else "those of the selected model, refitted without a penalty"
        )
        yield f"The estimates are {kind}. The intervals are {table.attrs['interval']}."
    else:
        yield f"The intervals are {table.attrs['interval']}."
    if getattr(fit, "robust_", False) and not estimate.bootstrap:
        yield "They use robust standard errors."
    if fit._modelled:
        yield f"The odds are those of {fit._modelled}, and the events are the subjects with that."
    if not fit.converged_:
        yield "The fit did not converge."
    yield "A quantity's effect is for one unit of it."
