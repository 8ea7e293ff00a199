"""
A factorial study in one figure
===============================

The nested-loop plot has every scenario along one axis, with the design drawn below it.
"""

from tempfile import mkdtemp

from bar_sim import LinearModel, run_study

study = {
    "replications": 40,
    "scenario": {
        "n": [50, 200],
        "covariates": {"normal": {"p": 20, "rho": [0.0, 0.8]}},
        "coefficients": {"equal": {"signals": 4, "placement": "spaced"}},
        "outcome": {"linear": {"snr": [0.5, 2, 8]}},
    },
    "vary": ["n", "rho", "snr"],
    "estimator": {"_target_": LinearModel},
    "methods": {name: {"penalty": name.lower()} for name in ("BAR", "LASSO", "MCP")},
    "tables": {"table1": {"columns": ["sensitivity", "fdr"]}},
}
run = run_study(study, f"output_dir={mkdtemp()}")
figure = run.figure(kind="nested-loop")
