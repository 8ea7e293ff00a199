"""The report's opening: for each paper, a few sentences that are computed from its results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bar_sim.documents.image import Image
from bar_sim.study.findings.claims import verdict
from bar_sim.study.findings.metrics import in_units
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.plan import Method, Settings
from bar_sim.study.report import overview_figures
from bar_sim.study.report.agreement import Agreement, counted_tables, described_tables
from bar_sim.study.report.caveats import is_chosen_on
from bar_sim.study.report.cells import cell
from bar_sim.study.report.findings import OWN_STUDIES, by_paper, front_page, table_number

_VERDICT_WORDS = {"mixed": "is mixed", "unclear": "is unclear"}


@dataclass(frozen=True)
class Answer:
    """`replies` has the sentences under each question."""

    paper: str
    title: str
    subject: str
    replies: dict[str, list[str]]
    image: Image | None


def answers(runs: Sequence[Results]) -> list[Answer]:
    words = front_page()
    return [_answer(paper, group, words.get(paper, {})) for paper, group in by_paper(runs).items()]


def _answer(paper: str, runs: list[Results], words: Settings) -> Answer:
    named = {run.plan.name: run for run in runs}
    if "needs" in words and words["needs"] not in named:
        words = {}
    own = paper == OWN_STUDIES or not any(len(run.counted) or run.plan.procedure for run in runs)
    claims_question = (
        "Do the claims hold?" if own else "Do its claims hold for the method as described?"
    )
    replies = {
        "Are the results complete?": list(_gaps(runs)),
        "Does it reproduce?": _agreement(runs),
        "How does the computation depart from the text?": list(_departures(named, words)),
        "Which did best?": list(_rankings(named, words)),
        claims_question: list(_claims(runs, words.get("not_their_claims", []))),
    }
    return Answer(
        paper,
        words.get("title", paper),
        words.get("subject", ""),
        {question: reply for question, reply in replies.items() if reply},
        overview_figures.overview(paper, runs, words.get("figure", {})),
    )


def _gaps(runs: list[Results]) -> Iterator[str]:
    if missing := sum(run.n_missing for run in runs):
        yield f"No: {missing:,} fits are missing, so everything below is provisional."


def _agreement(runs: list[Results]) -> list[str]:
    found = [part for _, part in counted_tables(runs)]
    if not found or (cells := (whole := Agreement.joined(found)).judged).empty:
        return []
    agrees = (cells["verdict"] == "agrees").to_numpy()
    shares = pd.Series(agrees).groupby(cells["table"].to_numpy(), sort=False).mean()
    # A faithful reproduction still misses a cell in a hundred or so by chance.
    word = (
        "Yes"
        if shares.min() >= 0.97
        else "Largely"
        if shares.min() >= 0.75
        else "In part"
        if shares.max() >= 0.5
        else "No"
    )
    text = (
        f"{word}. Of {len(cells):,} printed numbers, {agrees.sum():,} ({agrees.mean():.0%}) agree "
        "with ours within Monte Carlo error"
    )
    weak, undecided = whole.n_loose, whole.counts["undecided"]
    text += f", although for {weak:,} of those the margin is wide." if weak else "."
    text += f" Another {undecided:,} are undecided." * bool(undecided)
    if shares.nunique() > 1:
        best, worst = (table_number(str(name)) for name in (shares.idxmax(), shares.idxmin()))
        text += (
            f" The share runs from {shares.min():.0%} in Table {worst} to {shares.max():.0%} in "
            f"Table {best}."
        )
    text += f" {whole.context}"
    if (is_chosen := is_chosen_on(cells)).any():
        text += (
            f" We looked at {is_chosen.sum():,} of the numbers to choose settings that the paper "
            f"leaves out; of the others, {agrees[~is_chosen].mean():.0%} agree."
        )
    if described := [part for *_, part in described_tables(runs)]:
        text += f" With the method as described, {Agreement.joined(described).tally} agree."
    return [text]


def _methods_where(run: Results, where: Settings) -> Iterator[Method]:
    return (method for scenario, method in run.plan.fits() if scenario.matches(where))


def _departures(runs: dict[str, Results], words: Settings) -> Iterator[str]:
    for one in words.get("departures", []):
        if (run := runs.get(one["run"])) is None:
            continue
        keys = {method.name: method.key for method in _methods_where(run, one["where"])}
        before, after = (
            cell(run.estimates, keys.get(row, ""), one["metric"]) for row in one["rows"]
        )
        if before and after:
            yield f"{one['text']} That takes {one['of']} from {before} to {after}."


def _rankings(runs: dict[str, Results], words: Settings) -> Iterator[str]:
    for question in words.get("questions", []):
        run, (name, unit) = runs[words["run"]], in_units(question["metric"])
        values: dict[str, list[float]] = {}
        for method in _methods_where(run, question.get("where", {})):
            ok, failed = run.counts[method.key]
            # The mean of the few fits that survive would flatter a method that mostly fails.
            value = run.estimates.get((method.key, name), (np.nan,))[0] if ok > failed else np.nan
            values.setdefault(method.name, []).append(unit * value)
        means = pd.Series({method: np.mean(found) for method, found in values.items()}, dtype=float)
        ranked = means.drop(words["unranked"], errors="ignore").dropna()
        ranked = ranked.sort_values(ascending=question["best"] == "lowest", kind="stable")
        shown = [
            f"{method} ({value:.0f}%)" if unit == 100 else f"{method} ({value:#.3g})"
            for method, value in ranked[:3].items()
        ]
        if len(shown) == 3:
            yield "{}, by mean {}: {}, then {} and {}.".format(
                question["ask"], question["is"], *shown
            )


def _claims(runs: list[Results], left_out: list[str]) -> Iterator[str]:
    """Where a paper has two readings, the companion studies' claims are not the paper's."""
    frames = [run.claims.assign(procedure=run.plan.procedure) for run in runs if len(run.claims)]
    if not frames:
        return
    claims = pd.concat(frames)
    two_readings = claims["procedure"].notna().any()
    claims = claims.dropna(subset="procedure") if two_readings else claims
    for claim, part in claims[~claims["claim"].isin(left_out)].groupby("claim", sort=False):
        as_computed = part["procedure"] == "computed"
        computed, described = part["outcome"][as_computed], part["outcome"][~as_computed]
        if described.empty:
            yield f"“{claim}” has not been run as described. As computed, it {_weighed(computed)}."
        elif len(computed) and verdict(computed) != verdict(described):
            yield f"“{claim}” {_weighed(described)}. As computed, it {_weighed(computed)}."
        else:
            yield f"“{claim}” {_weighed(described)}."


def _weighed(outcomes: pd.Series) -> str:
    word = _VERDICT_WORDS.get(verdict(outcomes), verdict(outcomes))
    supporting, against = ((outcomes == name).sum() for name in ("supports", "contradicts"))
    if len(outcomes) == 1:
        return word
    if supporting == len(outcomes):
        return f"{word} in all {supporting} comparisons"
    counts = f"{supporting} of {len(outcomes)} comparisons for it and {against or 'none'} against"
    return f"{word}, with {counts}"
