# @package _global_
description: "Tables 1 and 2: linear model, eight covariates"
paper: Fan and Li 2001
replications: 100
printed_replications: 100

scenario:
  covariates: {normal: {p: 8, correlation: ar1, rho: 0.5}}
  coefficients: [3, 1.5, 0, 0, 2]
  outcome: {linear: {sd: "${design.sigma}"}}
cases:
  - {n: 40, sigma: 3}
  - {n: 40, sigma: 1}
  - {n: 60, sigma: 1}

estimator: {_target_: bar_sim.LinearModel, tuning: gcv}
methods:
  # [inferred] The paper tunes a by GCV, and gives no grid.
  SCAD1: {penalty: {_target_: bar_sim.penalties.SCAD, a: [2.1, 2.5, 3, 3.7, 5, 10, 20]}}
  SCAD2: {penalty: scad}
  LASSO: {penalty: lasso}
  Hard: {penalty: hard}
  Ridge: {penalty: ridge}
  Subset: {name: Best subset, penalty: subset, tuning: bic}  # [inferred] The paper names no rule.
  Garrote: {penalty: garrote, tuning: cv}
  Oracle: {given: {penalty: oracle}}
  OLS: {penalty: none}

measures:
  rme: weighted_error / OLS.weighted_error

tables:
  table1:
    title: "Table 1: model error relative to least squares, and zeros"
    published: fanli2001_table1
    columns: [rme_median_percent, tn, fn]
    printed_names: {rme_median_percent: mrme, tn: correct, fn: incorrect}
    labels: {rme_median_percent: Median relative error %, tn: Correct zeros, fn: Incorrect zeros}
  table2:
    title: "Table 2: the estimates' robust SD, and the median and robust SD of their standard errors"
    published: fanli2001_table2
    where: {n: 60}
    columns: [b1_mad, b1_se_median, b1_se_mad, b2_mad, b2_se_median, b2_se_mad, b5_mad, b5_se_median, b5_se_mad]
    printed_names:
      {b1_mad: b1_sd, b1_se_median: b1_sdm, b1_se_mad: b1_sdmad,
       b2_mad: b2_sd, b2_se_median: b2_sdm, b2_se_mad: b2_sdmad,
       b5_mad: b5_sd, b5_se_median: b5_sdm, b5_se_mad: b5_sdmad}
    labels:
      {b1_mad: SD of β1, b1_se_median: SE of β1, b1_se_mad: SD of β1's SE,
       b2_mad: SD of β2, b2_se_median: SE of β2, b2_se_mad: SD of β2's SE,
       b5_mad: SD of β5, b5_se_median: SE of β5, b5_se_mad: SD of β5's SE}
    note: Their standard errors are a sandwich. Ours are those of the selected model.
