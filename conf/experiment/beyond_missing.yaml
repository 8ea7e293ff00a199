# @package _global_
description: "Selection by BAR in a Cox model, when six of 16 covariates have missing values"
paper: Beyond the papers
replications: 800

design:
  share: [0.15, 0.3]
  columns: [1, 2, 3, 4, 5, 6]
  cox: {_target_: bar_sim.CoxPH, penalty: bar}
scenario:
  n: 400
  covariates: {normal: {p: 16, rho: 0.5}}
  coefficients: {at: {columns: [1, 3, 5, 8, 12], values: [0.5, -0.5, 0.4, 0.5, -0.4]}}
  outcome: cox
  censoring: {uniform: {share: 0.3}}
cases:
  - name: Completely at random
    scenario.missing: {completely_at_random: {share: "${design.share}", columns: "${design.columns}"}}
  - name: At random
    scenario.missing: {at_random: {share: "${design.share}", columns: "${design.columns}", given: [8, outcome]}}
  - name: Not at random
    scenario.missing: {not_at_random: {share: "${design.share}", columns: "${design.columns}"}}
vary: [design.share]

methods:
  Full:
    name: Nothing missing
    _target_: bar_sim.estimators.missing_rivals.CompleteCases
    estimator: ${design.cox}
    given: {X: complete}
  Complete: {name: Complete cases, _target_: bar_sim.estimators.missing_rivals.CompleteCases, estimator: "${design.cox}"}
  One: {name: One imputation, _target_: bar_sim.Imputed, estimator: "${design.cox}", imputations: 1}
  Majority: {name: Majority of ten, _target_: bar_sim.estimators.missing_rivals.MajorityVote, estimator: "${design.cox}"}
  Imputed: {_target_: bar_sim.Imputed, estimator: "${design.cox}"}

tables:
  table1:
    title: ${description}
    columns: [tm_percent, fp, fn, mse, b1_bias, b1_coverage_percent, b8_coverage_percent]
    figure: {measures: [tm_percent, b1_coverage_percent]}
    note: >-
      Each of the first six covariates loses the given share of its values. "At random" depends on
      x8 and on the event, and "not at random" on the value itself. b1 belongs to a covariate with
      gaps, and b8 to one without. Coverage is that of the refit's 95% interval, and a covariate that
      is not selected counts as a miss.

claims:
  - {text: Imputed finds the true model more often than complete cases, metric: tm, expect: higher, methods: [Imputed], rivals: [Complete]}
  - {text: Imputed finds the true model more often than one imputation, metric: tm, expect: higher, methods: [Imputed], rivals: [One]}
  - {text: Imputed finds the true model more often than a majority vote, metric: tm, expect: higher, methods: [Imputed], rivals: [Majority]}
  - {text: "Imputed and a majority vote find it equally often, within 5 points", metric: tm, expect: same, margin: 0.05, methods: [Imputed], rivals: [Majority]}
  - {text: The pooled intervals cover more often than those of one imputation, metric: b1_coverage, expect: higher, methods: [Imputed], rivals: [One]}
  - {text: "The pooled intervals cover at least 85% of the time", metric: b1_coverage, expect: higher, value: 0.85, methods: [Imputed]}
