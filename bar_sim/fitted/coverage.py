"""Which intervals after selection hold the true effect often enough to be called its interval.

This follows the studies `cox_intervals` and `cox_intervals_wide`, and a test compares it with them.
"""

#: An interval falls short if either of its coverages is below this in any scenario.
LEAST_COVERAGE = 0.85
#: By the studied penalty and by whether covariates are many: the kinds that did not fall short.
COVERING = {
    ("bar", False): ("bootstrap", "split"),
    ("bar", True): ("bootstrap",),
    ("lasso", False): ("split", "refit"),
    ("lasso", True): (),
    ("enet", False): ("split", "refit"),
    ("enet", True): (),
    ("mcp", False): ("bootstrap", "split"),
    ("mcp", True): (),
}
_NAMES = {
    "refit": "the refit's intervals, which are the default",
    "bootstrap": "bootstrap intervals (bootstrap, or --bootstrap)",
    "split": "sample splitting (split_sample, or --split)",
}


def shortfall(kind: str, like: str, n_coefficients: int, n_subjects: float) -> str:
    """What a reader must know of a "refit", "bootstrap" or "split" interval. Blank if it covers."""
    # The studies have at least seven subjects for each covariate, or fewer than one.
    are_many = n_coefficients > n_subjects / 2
    if kind in (covering := COVERING[like, are_many]):
        return ""
    advice = f"use {_NAMES[(covering or COVERING['bar', are_many])[0]]}"
    advice = "select by BAR, and " * (not covering) + advice + ", which will be wide" * are_many
    return (
        "They are not intervals for the true effect: in some of our simulations of Cox's model "
        f"with such a penalty and {'many' if are_many else 'few'} covariates, they held it less "
        f"than {LEAST_COVERAGE:.0%} of the time. For the true effect, {advice}"
    )
