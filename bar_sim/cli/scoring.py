"""`--validate` and `--test` of `bar-sim fit`."""

from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from bar_sim.analysis.cohort import counts
from bar_sim.analysis.estimates import Estimate
from bar_sim.analysis.performance import Performance
from bar_sim.analysis.validation import evaluate, validate
from bar_sim.cli.console import warnings_to
from bar_sim.cli.fit_settings import numbers_of, times_of
from bar_sim.errors import InputError
from bar_sim.fitted.coding import Coded
from bar_sim.io.dataset import Dataset, Options, read_outcome, read_rows
from bar_sim.io.decoding import Notify
from bar_sim.io.new_rows import read_as, with_helpers

FOLDS, REPEATS = 10, 5


def performances(
    estimators: Mapping[str, Any],
    estimates: Sequence[Estimate],
    data: Dataset,
    arguments: Namespace,
    reading: tuple[Mapping[str, str], Options, str],
    say: Notify,
) -> Iterator[Performance]:
    """`reading` has the roles, the options and the layout with which the data were read."""
    times, fits = times_of(arguments.times) or None, {one.name: one.model for one in estimates}
    thresholds = numbers_of("--thresholds", arguments.thresholds)
    if arguments.test:
        try:
            X, y = _test_data(estimates, data, arguments, reading, say)
            with warnings_to(say):
                results = {name: evaluate(fit, X, y, times) for name, fit in fits.items()}
        except InputError as error:
            raise error.prefixed("--test: ") from None
        yield Performance.on_new_subjects(
            results, f"{arguments.test.name} has {counts(y)}", thresholds
        )
    if arguments.validate:
        folds, repeats = arguments.validate_folds or FOLDS, arguments.validate_repeats or REPEATS
        with warnings_to(say):
            result = validate(
                estimators,
                data.X,
                data.y,
                times,
                folds=folds,
                repeats=repeats,
                n_jobs=arguments.jobs,
                random_state=arguments.seed,
            )
        yield Performance.validated(result, folds, repeats, thresholds)


def _test_data(
    estimates: Sequence[Estimate],
    data: Dataset,
    arguments: Namespace,
    reading: tuple[Mapping[str, str], Options, str],
    say: Notify,
) -> tuple[Coded, Any]:
    """In the levels and splines of the fit. Only the selected covariates need be there."""

    def notify(message: str) -> None:
        kind = "Warning: " * message.startswith("Warning: ")
        say(f"{kind}In {arguments.test.name}: {message.removeprefix(kind)}")

    roles, options, layout = reading
    options = replace(options, weight_type=estimates[0].model.sample.weight_type)
    sheet, places = read_rows(arguments.test, roles, options, notify)
    coding, used = data.X.coding, [*{name: 0 for one in estimates for name in one.model.used}]
    every = (name for one in estimates if one.model.gaps for name in one.model.gaps.columns)
    helpers = [*dict.fromkeys(every)]
    variables = with_helpers(sheet, coding.needed(used), coding.needed(helpers))
    wanted = [*dict.fromkeys([*used, *helpers])]
    with warnings_to(notify):
        frame = read_as(sheet, variables, options.decimal)
        values = coding.columns(frame.reindex(columns=list(coding.needed(wanted).levels)), wanted)
    needed = dict(pd.DataFrame(values, columns=wanted).items())
    options = replace(options, impute=1) if helpers else options
    x, y = read_outcome(sheet, places, options, notify, layout, needed)
    return Coded(x.reindex(columns=coding.names, fill_value=0.0).to_numpy(), coding), y
