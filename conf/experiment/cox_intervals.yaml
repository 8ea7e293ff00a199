# @package _global_
defaults:
  - /scenario: cox
  - _self_

description: "Three kinds of 95% interval after selection by BAR, in the Cox model"
replications: 100

scenario:
  n: [150, 600]
  signal: [0.5, 1]
vary: [n, signal]

estimator:
  _target_: bar_sim.estimators.splitting.WithIntervals
  estimator: {_target_: bar_sim.CoxPH}

methods:
  Refit: {by: refit}
  Bootstrap: {by: bootstrap}
  Split: {name: Sample splitting, by: split}

scores:
  coverage: bar_sim.scores.coverage
  width: bar_sim.scores.width

tables:
  table1:
    title: ${description}
    columns: [tp, fp, coverage_mean_percent, width_mean]
    note: >-
      Coverage and width are those of the selected coefficients. Coverage is of the true
      coefficient, even where a covariate that matters was not selected.
