"""
Intervals after selection
=========================

The zip plot ranks each sample's 95% interval by its distance from the truth. BAR drops this weak
effect in most samples, and its interval is then the point 0. It keeps it when it is overestimated.
"""

from tempfile import mkdtemp

from bar_sim import LinearModel, run_study

study = {
    "replications": 400,
    "scenario": {
        "n": 100,
        "covariates": {"normal": {"p": 8}},
        "coefficients": [0.15, 1, -1],
        "outcome": "linear",
    },
    "estimator": {"_target_": LinearModel},
    "methods": {"BAR": {"penalty": "bar"}, "All covariates": {"penalty": "none"}},
    "tables": {"table1": {"columns": ["b1_selected", "b1_bias", "b1_coverage"]}},
}
run = run_study(study, f"output_dir={mkdtemp()}")
figure = run.figure(kind="zip")

# %%
run.tables["table1"]
