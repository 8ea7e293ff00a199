"""What docs/theorems.md quotes from results/ is what those results say."""

from functools import partial

import pytest

from tests.quoted.results import assert_quotes, frame, value, values

quotes = partial(assert_quotes, "theorems.md")
THEOREMS, TUNED = "BAR at the theorem's λ", "BAR as tuned"


@pytest.mark.parametrize(
    ("paper", "labels"),
    [("du2021", {}), ("chan2024", {}), *(("sun2022", {"censoring_sd": sd}) for sd in (2, 10))],
)
def test_the_oracle_property(paper, labels):
    def ends(method, metric, form):
        first, *_, last = values(f"{paper}_theorem1", method, metric, **labels)
        return f"{first:{form}} to {last:{form}}"

    quotes(
        f"| {frame(f'{paper}_theorem1').n.max():,} | {ends(THEOREMS, 'tm', '.0%')} "
        f"| {ends(THEOREMS, 'root_n_gap_rms', '.1f')} | {ends(TUNED, 'tm', '.0%')} |"
    )


def test_the_bias_the_grouping_bound_and_the_sweep():
    bias = values("sun2022_theorem1", "Oracle", "root_n_error", censoring_sd=2)
    both = (value("sun2022_theorem2", m, "both", rho=0.99) for m in ("BAR", "LASSO", "Elastic net"))
    outcomes = frame("sun2022_sweep", "claims")["outcome"].value_counts()
    light, heavy = (
        value("sun2022_sweep", "BAR", "tm", n=400, rho=0, censoring=c) for c in (0.2, 0.6)
    )
    quotes(
        f"goes from {bias[0]:.0f} to {bias[-1]:.0f}",
        "both in {:.0%} of the samples, the lasso in {:.0%} and the elastic net in {:.0%}".format(
            *both
        ),
        f"of {outcomes.sum()} comparisons between two methods, "
        f"{outcomes['supports']} support them, {outcomes['contradicts']} contradict them",
        f"in {light:.0%} of the samples when 20% are censored, and in {heavy:.0%} when 60% are",
    )
    assert set(values("sun2022_theorem2", "BAR", "holds")) == {1}
