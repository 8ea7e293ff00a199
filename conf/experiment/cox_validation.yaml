# @package _global_
description: "The validated C-index, against that of the same model on 10,000 new subjects"
replications: 100

scenario:
  covariates: {normal: {p: 20, rho: 0.2}}
  coefficients: [0.8, -0.8, 0, 0.6, 0, -0.6, 0, 0, 0.5, 0.5]
  outcome: cox
  censoring: {exponential: {share: 0.3}}
  test_size: 10000
cases:
  - {name: noise, n: 120, p: 400, signal: 0, estimator.estimator.penalty: lasso, estimator.estimator.lam: 0.08}
  - {name: weak, n: 150, signal: 0.5}
  - {name: strong, n: 300, signal: 1}

estimator:
  _target_: bar_sim.analysis.validation.in_study.Validated
  estimator: {_target_: bar_sim.CoxPH, penalty: bar, lam: null}
methods:
  validate: {}

scores:
  fresh: bar_sim.scores.c_index
measures:
  gap: validated - fresh
  covers: (lower <= fresh) * (fresh <= upper)

tables:
  table1:
    title: ${description}
    columns: [size, apparent, validated, fresh, gap, gap_sd, covers_percent]
    printed_names: {apparent: Apparent, validated: Validated, fresh: On new subjects, gap: Gap, gap_sd: Its SD, covers_percent: "Coverage, %"}
