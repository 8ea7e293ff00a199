"""What docs/reproduction.md quotes from results/ is what those results say."""

from functools import partial

import numpy as np
import pytest

from tests.quoted.results import assert_quotes, frame, printed, rows, span, table, value, values

quotes = partial(assert_quotes, "reproduction.md")
FIVE = ["BAR", "LASSO", "SCAD", "MCP", "ALASSO"]


def test_suns_departures():
    plain = partial(value, "sun2022_ablation", metric="fp", model=1)
    screened = partial(value, "sun2022_ablation_screening", model=1)
    before, after = "BAR as described", "+ their screening, done once"
    falls = [printed("sun2022_table1", "ALASSO", "fp", model=1, p=p) for p in (80, 90)]
    quotes(
        f"from {falls[0]} at p = 80 to {falls[1]} at p = 90",
        f"FP rises from {plain(before):.2f} to {plain('+ one ridge start for all folds'):.2f} |",
        f"FP falls to {plain('+ two stages of tuning'):.2f} |",
        f"FP rises to {plain('+ their grid'):.2f}; the printed FP is "
        f"{printed('sun2022_table1', 'BAR', 'fp', model=1, p=80)}",
        f"FP rises from {screened(before, 'fp'):.2f} to {screened(after, 'fp'):.2f}, "
        f"and TM falls from {screened(before, 'tm'):.0%} to {screened(after, 'tm'):.0%}",
    )


def test_suns_misses():
    studies = [f"sun2022_table{k}{reading}" for k in (1, 2) for reading in ("", "_described")]
    highest = max(values(study, FIVE, "tm", model=2).max() for study in studies)
    mspe = rows("sun2022_table1", "comparison", metric="mspe")
    above = (mspe["value"] > mspe["published"].astype(float)).sum()
    guessed = frame("sun2022_positions", "comparison").query("verdict != 'doubtful'")
    is_second = guessed.duplicated(["model", "method", "metric"])
    first, second = guessed[~is_second], guessed[is_second]
    gaps = [
        (c["value"] - c["published"].astype(float)).abs().mean()
        for c in (first[first.metric == "sm"], second)
    ]
    quotes(
        f"no method's TM is above {np.ceil(100 * highest):.0f}%",
        f"printed one in {above} of {len(mspe)} cells",
        f"{(first.verdict == 'agrees').sum()} of {len(first)} cells agree",
        f"printed SM falls from {gaps[0]:.3f} to {gaps[1]:.3f}",
    )
    assert "differs" not in set(mspe.verdict)
    assert set(first[first.metric == "fn"].verdict) == {"agrees"}
    assert "agrees" not in set(first[first.metric == "sm"].verdict)


@pytest.mark.parametrize("reading", ["", "_described"])
def test_nothing_contradicts_the_claims_of_sun_and_du(reading):
    for study in ("sun2022_table1", "sun2022_table2", *(f"du2021_table{k}" for k in (1, 2, 3, 4))):
        assert set(frame(study + reading, "claims")["outcome"]) <= {"supports", "unclear"}


def test_suns_real_data():
    gaps = table("sun2022_table3", "table3").query("Gene == 'Largest gap'")[FIVE].astype(float)
    steady = table("sun2022_table3_described", "stability").iloc[0][FIVE].str[:-1].astype(int)
    genes, errors = table("sun2022_table4", "table4")[FIVE].tail(2).astype(float).to_numpy()
    quotes(
        *(f"| {gap:.3f} |" for gap in gaps[["BAR", "SCAD", "MCP"]].max(axis=1)),
        f"coefficients up to {gaps['ALASSO'].iloc[0]:.2f} away",
        f"in {steady['BAR']}% of the draws, and each other penalty in at least {steady[1:].min()}%",
        f"The LASSO selects {genes[1]:.0f},",
    )
    assert genes[0] == 0 and 0.99 < errors[1] / errors[0] < 1


def test_dus_figures():
    step = partial(value, "du2021_ablation", p=50)
    strong = partial(value, "du2021_informative", latent_effect=1)
    studies = [f"du2021_table{k}" for k in (1, 2, 3, 4)]
    inside = min(rows(study, metric="interior")["value"].min() for study in studies)
    quotes(
        f"in at least {np.floor(100 * inside):.0f}% of the fits",
        f"falls from {step('BAR as described', 'mmse'):.2f} to "
        f"{step('BAR, + everyone visits', 'mmse'):.2f}; the printed one is "
        f"{printed('du2021_table2', 'BAR', 'mmse', p=50)}",
        f"rises from {step('ALASSO, + everyone visits', 'fp'):.1f} to "
        f"{step('ALASSO, + shared weights', 'fp'):.1f}; the printed one is "
        f"{printed('du2021_table2', 'ALASSO', 'fp', p=50)}",
        f"{-strong('BAR ignoring visits', 'bias'):.0%} too small in place of "
        f"{-strong('BAR', 'bias'):.0%}, and its MMSE rises from {strong('BAR', 'mmse'):.2f} to "
        f"{strong('BAR ignoring visits', 'mmse'):.2f}",
    )
    assert not any(frame(study)["n_failed"].any() for study in studies)


def test_chans_departures():
    def change(method, before, after, metric, digits):
        steps = [f"{method}, + {s}" if s else f"{method} as described" for s in (before, after)]
        ends = [value("chan2024_ablation", step, metric, gamma=1) for step in steps]
        return f"from {ends[0]:.{digits}f} to {ends[1]:.{digits}f}"

    step = partial(value, "chan2024_ablation")
    failed = rows("chan2024_ablation", method="MIC, + overflow", gamma=1)["n_failed"].iloc[0]
    quotes(
        f"MSE rises {change('Oracle', '', 'knots', 'mse', 3)}, "
        f"and its φ {change('Oracle', '', 'knots', 'phi_mean', 2)}",
        f"its estimate is {step('Oracle, + knots', 'gamma_mean', gamma=-0.6):.2f}",
        f"BAR's FP falls {change('BAR', 'knots', 'their GCV', 'fp', 2)}",
        f"its FP falls {change('MIC', 'knots', 'nlm', 'fp', 2)}",
        f"MIC's γ falls {change('MIC', 'nlm', 'frozen centres', 'gamma_mean', 3)}, "
        f"and the oracle's MSE to {step('Oracle, + frozen centres', 'mse', gamma=1):.3f}",
        f"BAR's FP rises {change('BAR', 'frozen centres', 'one step', 'fp', 2)}",
        f"BAR's FP falls to {step('BAR, + their grid', 'fp', gamma=1):.2f}",
        f"{failed} of the 200 fits of MIC fail",
        f"γ rises {change('Oracle', 'frozen centres', 'time at risk', 'gamma_mean', 3)}",
    )


def test_chans_settings_and_claims():
    signs = table("inferred_settings", "table1").set_index("Candidate")
    (cells, printed_sign), (_, other) = signs.loc[
        ["0.8", "-0.8"], ["Cells", "Cells that differ"]
    ].to_numpy()
    oracle = values("chan2024_ablation_censoring", "Oracle, + time at risk", "mse", n=500)
    groups = rows("chan2024_table9", "claims", metric="g")
    quotes(
        f"{printed_sign} of {cells} cells differ; with the other sign, {other} differ",
        f"MSE from {oracle[0]:.3f} to {oracle[1]:.3f}; the printed one is "
        f"{printed('chan2024_table7', 'Oracle', 'mse', n=500)}",
        f"in {(groups.outcome == 'supports').sum()} of {len(groups)} comparisons",
    )


def test_cais_figures():
    gehan, synthetic = (
        np.concatenate([values("cai2009_versus_synthetic", f"{loss} {p}", "mse") for p in FIVE])
        for loss in ("Gehan", "Synthetic")
    )
    clinical, genes, both = table("cai2009_figures", "table1")["p < 0.05"]
    quotes(
        f"TM rises from {span(values('cai2009_oracle', 'ALASSO', 'tm', n=[50, 400]), '.0%')}",
        f"at or below {values('cai2009_oracle', 'LASSO', 'tm').max():.0%}",
        f"MSE is {span(synthetic / gehan, '.0f')} times smaller",
        f"{genes} of the splits with the genes, in {clinical} with the clinical factors, "
        f"and in {both} with both",
    )


def test_dai_and_breheny():
    verdicts = frame("daibreheny2024_table1", "comparison")["verdict"]
    quotes(f"all its {len(verdicts)} cells")
    assert set(verdicts) == {"agrees"}
