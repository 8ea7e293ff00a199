"""What docs/beyond.md quotes from results/ is what those results say."""

from functools import partial

import numpy as np

from tests.quoted.results import assert_quotes, span, value, values

quotes = partial(assert_quotes, "beyond.md")


def test_least_squares():
    error = partial(values, "beyond_least_squares", metric="mse")
    quotes(f"is {span(error('Leurgans') / error('Buckley–James'), '.0f')} times smaller")
    assert (error("Koul") > error("Leurgans")).all()


def test_missing_values():
    found, methods = (
        partial(values, "beyond_missing"),
        ["Complete cases", "One imputation", "Imputed"],
    )
    coverage = ["b1_coverage", "b8_coverage"]
    for share in (0.15, 0.3):
        cells = (span(found(method, "tm", share=share), ".0%") for method in methods)
        quotes(f"| {share:.0%} missing | {' | '.join(cells)} |")
    quotes(
        f"in about {found('Nothing missing', 'tm').mean():.0%} of the samples",
        f"cover {span(found('Imputed', coverage), '.0%')} of the time",
        f"as little as {found('One imputation', coverage).min():.0%}",
        f"comes out {span(-found('Imputed', 'b1_bias', share=0.3), '.2f')} too small",
    )


def test_transformations():
    def by_truth(metric):
        """A row for each true r, and a column for each fitted one."""
        return values("beyond_transformation", ["r = 0", "r = 1", "r = 2"], metric).reshape(3, 3)

    loss = np.diag(by_truth("tm")) - by_truth("tm").min(axis=1)
    quotes(
        f"at most {np.ceil(100 * loss.max()):.0f} points less often",
        f"that are {-by_truth('bias')[1, 0]:.0%} too small",
        f"the right r in {span(np.diag(by_truth('chosen')), '.0%')}",
    )


def test_screening():
    small, large = values("beyond_screening", "Screened BAR by EBIC", "tm")
    plain = partial(values, "beyond_screening", "Screened BAR by BIC")
    theorem = values("sun2022_theorem3", "BAR at the theorem's λ", "tm", n=[800, 1600])
    tuned = values("sun2022_theorem3", "BAR as tuned", "tm", n=[800, 1600])
    quotes(
        f"in {small:.0%} of the samples of 300 subjects, and in {large:.0%} of those of 600",
        f"about {plain('fp')[0]:.0f} false positives",
        f"in at least {theorem.min():.0%} of the samples",
        f"the share is {span(tuned, '.0%')}",
    )
    assert not plain("tm").any()


def test_stability_selection():
    false = partial(values, "beyond_stability", metric="fp")
    found = partial(values, "beyond_stability", metric="tp", signal=1, rho=[0, 0.9])
    quotes(
        f"is at most {false('Stability, bound 1').max():.2f}.",
        f"it is at most {false('Stability, bound 4').max():.1f}.",
        f"has {false('Lasso by CV', signal=1).min():.0f} or more",
        "finds {:.1f} of five independent effects, and {:.1f} at".format(
            *found("Stability, bound 1")
        ),
        "BAR finds {:.1f} and {:.1f}".format(*found("BAR by EBIC")),
        f"{value('beyond_stability', 'BAR by EBIC', 'fp', signal=1, rho=0.9):.1f} at 0.9",
    )
