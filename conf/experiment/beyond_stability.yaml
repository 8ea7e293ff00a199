# @package _global_
description: "False selections of stability selection, against its bound, in a Cox model"
paper: Beyond the papers
replications: 100

scenario:
  n: 200
  covariates: {normal: {p: 200, rho: [0, 0.5, 0.9]}}
  coefficients: {equal: {signals: 5, value: 0.6, placement: spaced}}
  signal: [0, 1]
  outcome: cox
  censoring: {uniform: {share: 0.3}}
vary: [signal, rho]

design:
  lasso: {_target_: bar_sim.CoxPH, penalty: lasso}
methods:
  One: {name: "Stability, bound 1", _target_: bar_sim.StabilitySelection, estimator: "${design.lasso}", expected_false: 1}
  Four: {name: "Stability, bound 4", _target_: bar_sim.StabilitySelection, estimator: "${design.lasso}", expected_false: 4}
  LASSO: {name: Lasso by CV, _target_: bar_sim.CoxPH, penalty: lasso}
  BAR: {name: BAR by EBIC, _target_: bar_sim.CoxPH, penalty: bar}

tables:
  table1:
    title: ${description}
    columns: [fp, tp, tm_percent]
    figure: {x: rho, measures: [fp, tp], width: page}
    note: There are 200 covariates, and neighbours have the correlation rho. With a signal, five have an effect.

claims:
  - {text: The false selections stay below a bound of 1, metric: fp, expect: lower, value: 1, methods: [One]}
  - {text: The false selections stay below a bound of 4, metric: fp, expect: lower, value: 4, methods: [Four]}
  - {text: Stability selection has fewer false selections than the cross-validated lasso, metric: fp, expect: lower, methods: [One], rivals: [LASSO], where: {signal: 1}}
  - {text: It finds more of the effects than BAR, metric: tp, expect: higher, methods: [One], rivals: [BAR], where: {signal: 1}}
