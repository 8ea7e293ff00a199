"""What stands under the table for a paper."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from bar_sim.analysis.estimates import Estimate
from bar_sim.analysis.fits import EARLIER_STEP
from bar_sim.analysis.terms import ShownTerms
from bar_sim.errors import listed
from bar_sim.fitted.effects import wald_test
from bar_sim.fitted.model import FittedModel
from bar_sim.fitted.summary import which_estimates

_PENALTIES = {
    "bar": "broken adaptive ridge",
    "lasso": "the lasso",
    "alasso": "the adaptive lasso",
    "elasticnet": "the elastic net",
    "adaptiveelasticnet": "the adaptive elastic net",
    "garrote": "the garrote",
    "sparsegrouplasso": "the sparse-group lasso",
    "ridge": "ridge regression",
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


def footnote(estimate: Estimate, reading: ShownTerms, binary: Sequence[str]) -> Iterator[str]:
    model, selection = estimate.model, estimate.model.selection
    if (name := selection.penalty) is None:
        yield "The model was fitted without a penalty, and no terms were selected by the data."
    else:
        n_chosen, n_candidates = estimate.term_counts
        how = f"{n_chosen} of {n_candidates} candidate terms were selected by "
        how = "The terms were selected by " if name == EARLIER_STEP else how
        how = "The coefficients were shrunk by " if name == "Ridge" else how
        how += _PENALTIES.get(name.lower(), name)
        if len(selection.lambdas) > 1:
            how += f", tuned by {_RULES.get(selection.tuning, selection.tuning.upper())}"
        yield how + (f" (λ = {selection.lam:.3g})." if selection.lam is not None else ".")
        if forced := estimate.forced_terms:
            yield f"Besides those, {listed(forced)} had no penalty, and could not be left out."
        yield _WHICH[which_estimates(model)]
    yield f"The intervals are {estimate.interval_words}."
    if model.is_robust and not estimate.is_bootstrapped:
        yield "They use robust standard errors."
    if modelled := model.sample.modelled:
        yield f"The odds are those of {modelled}, and the events are the subjects with that."
    yield from model.notes
    if model.gaps and model.gaps.n_incomplete:
        yield "A level's subjects and events are of those whose level is known."
    if not model.converged:
        yield "The fit did not converge."
    parts = (part for term in reading.terms for line in term.lines for part in line.parts)
    if any(part.level is None and part.expression not in binary for part in parts):
        but = ", unless its values are given" * bool(reading.shown_at)
        yield f"A quantity's effect is for one unit of it{but}."
    yield from dict.fromkeys(reading.conditions(binary))
    yield from tests(reading)
    for symbol, meaning in shown_parameters(model).values():
        yield f"{symbol} is {meaning.format_map(defaultdict(lambda: 'unknown', model.settings))}."


def shown_parameters(model: FittedModel) -> dict[str, tuple[str, str]]:
    return {k: words for k, words in model.family.parameters.items() if k in model.nuisance}


def tests(reading: ShownTerms) -> Iterator[str]:
    """Of each curve and each interaction, whose rows do not show them."""
    model, found = reading.model, []
    if model.refit is None or model.refit.covariance is None:
        return
    by_variable = model.term_tests() if reading.shown_at else None
    for term in reading.terms:
        outcome, submodel = (
            one[term.predictor] for one in (model.family.outcomes, model.family.submodels)
        )
        title = reading.title(term) + f" in {outcome}" * bool(outcome)
        places = np.array([place for place in term.places if model.coef[place]], int)
        if len(term.names) > 1 and places.size:
            found.append(f"{title}, {_test(*wald_test(model, places, np.eye(len(places))))}")
        elif by_variable is not None and len(term.names) == 1 and term.names[0] in reading.shown_at:
            own = by_variable.loc[f"{submodel}:" * bool(submodel) + term.names[0]].tolist()
            found.append(f"{title}, {_test(*own[:3])}")
            found += [f"its nonlinearity, {_test(*own[3:])}"] * bool(own[4])
    if found:
        selected = model.selection.penalty and not model.selection.split
        of = " of the refit, which ignore the selection" * bool(selected)
        yield f"Wald's tests{of}: {'; '.join(found)}."


def _test(chi2: float, df: float, p: float) -> str:
    if np.isnan(chi2):
        return "unknown"
    return f"χ² = {chi2:.1f} on {df:.0f} df, " + ("p < 0.001" if p < 0.001 else f"p = {p:.3f}")
