# @package _global_
description: "Tables 1 and 2: the cross-validated Cox lasso"
paper: Dai and Breheny 2024
replications: 200
printed_replications: 200

scenario:
  covariates: {normal: {p: 50}}
  standardize: sample
  coefficients: {equal: {signals: 5, signs: halves}}
  signal: [0.3, 0.6]
  outcome: cox
  censoring: {coin: {share: 0.3}}
  test_size: 1000
  test_censored: false
cases:
  - {n: 150, p: 50, signals: 5}
  - {n: 300, p: 1000, signals: 20}
  - {n: 400, p: 10000, signals: 20}
vary: [signal]

estimator: {_target_: bar_sim.CoxPH}
methods:
  VVH: {name: V&VH, penalty: lasso, tuning: cv, cv: 10}
  Oracle: {given: {penalty: oracle}}

scores:
  brier: bar_sim.scores.brier
  kl: bar_sim.scores.log_loss
  c_index: bar_sim.scores.c_index
measures:
  log_mse_ratio: log(mse / Oracle.mse)

tables:
  table1:
    title: "Table 1: λ, the error relative to the oracle's, and prediction at the median time"
    published: daibreheny2024_table1
    columns: [lam, lam_sd, log_mse_ratio, log_mse_ratio_sd, brier, brier_sd, kl, kl_sd, c_index, c_index_sd]
    printed_names: {lam: lambda, lam_sd: lambda_sd}
    labels:
      {lam: λ, lam_sd: SD λ, log_mse_ratio: Log MSE ratio, log_mse_ratio_sd: SD log MSE ratio,
       kl: KL score, kl_sd: SD KL score}
  table2:
    title: "Table 2: true positives"
    published: daibreheny2024_table2
    columns: [tp]
