"""`--validate` and `--test` of `bar-sim fit`."""

from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from bar_sim.analysis.cohort import counts
from bar_sim.analysis.estimates import Estimate
from bar_sim.analysis.performance import Performance
from bar_sim.analysis.saving import saved_form
from bar_sim.analysis.validation import evaluate, validate
from bar_sim.cli.console import warnings_to
from bar_sim.cli.fit_settings import times_of
from bar_sim.errors import InputError
from bar_sim.io.dataset import Dataset, Options, read_outcome, read_rows
from bar_sim.io.decoding import Notify
from bar_sim.io.new_rows import read_as

FOLDS, REPEATS = 10, 5


def performances(
    estimates: Sequence[Estimate],
    data: Dataset,
    arguments: Namespace,
    reading: tuple[Mapping[str, str], Options, str],
    say: Notify,
) -> Iterator[Performance]:
    """`reading` has the roles, the options and the layout with which the data were read."""
    times, fits = times_of(arguments.times) or None, {one.name: one.fit for one in estimates}
    if arguments.test:
        try:
            X, y = _test_data(estimates, data, arguments, reading, say)
            with warnings_to(say):
                results = {name: evaluate(fit, X, y, times) for name, fit in fits.items()}
        except InputError as error:
            raise error.prefixed("--test: ") from None
        yield Performance.on_new_subjects(results, f"{arguments.test.name} has {counts(y)}")
    if arguments.validate:
        folds, repeats = arguments.validate_folds or FOLDS, arguments.validate_repeats or REPEATS
        with warnings_to(say):
            result = validate(
                fits,
                data.X,
                data.y,
                times,
                folds=folds,
                repeats=repeats,
                n_jobs=arguments.jobs,
                random_state=arguments.seed,
            )
        yield Performance.validated(result, folds, repeats)


def _test_data(
    estimates: Sequence[Estimate],
    data: Dataset,
    arguments: Namespace,
    reading: tuple[Mapping[str, str], Options, str],
    say: Notify,
) -> tuple[pd.DataFrame, Any]:
    """In the levels and splines of the fit. Only the selected covariates need be there."""

    def notify(message: str) -> None:
        kind = "Warning: " * message.startswith("Warning: ")
        say(f"{kind}In {arguments.test.name}: {message.removeprefix(kind)}")

    roles, options, layout = reading
    options = replace(options, weight_type=getattr(estimates[0].fit, "weight_type_", None))
    sheet, places = read_rows(arguments.test, roles, options, notify)
    needed: dict[str, pd.Series] = {}
    for one in estimates:
        saved = replace(saved_form(one.fit), encoding=data.encoding, formula=data.formula)
        frame = read_as(sheet, saved._needed, options.decimal)
        with warnings_to(notify):
            needed |= dict(saved._numbers(frame)[saved._used].items())
    x, y = read_outcome(sheet, places, options, notify, layout, needed)
    return x.reindex(columns=data.X.columns, fill_value=0.0), y
