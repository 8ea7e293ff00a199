# @package _global_
description: "Table 5: logistic model, eight covariates"
paper: Fan and Li 2001
replications: 100
printed_replications: 100

scenario:
  n: 200
  covariates: [{normal: {p: 6, correlation: ar1, rho: 0.5}}, {binary: {p: 2}}]
  standardize: population  # [inferred] The paper says only that all columns are standardised.
  coefficients: [3, 1.5, 0, 0, 2]
  outcome: logistic
  test_size: 1000

estimator: {_target_: bar_sim.LogisticModel, tuning: gcv}
methods:
  SCAD: {penalty: scad}
  LASSO: {penalty: lasso}
  Hard: {penalty: hard}
  Subset: {name: Best subset, penalty: subset, tuning: bic}  # [inferred] as in Table 1
  Oracle: {given: {penalty: oracle}}
  MLE: {penalty: none}

scores:
  model_error: bar_sim.scores.model_error
measures:
  rme: model_error / MLE.model_error

tables:
  table5:
    title: "Table 5: model error relative to maximum likelihood, and zeros"
    published: fanli2001_table5
    columns: [rme_median_percent, tn, fn]
    printed_names: {rme_median_percent: mrme, tn: correct, fn: incorrect}
    labels: {rme_median_percent: Median relative error %, tn: Correct zeros, fn: Incorrect zeros}
