# @package _global_
description: "Theorem 2 of Sun et al.: two equal effects, as their correlation goes to 1"
paper: The papers' theorems
replications: 200

scenario:  # [ours] Their model 1, with its first effect shared by a correlated pair.
  n: 100
  covariates: {normal: {p: 10, correlation: {block: {size: [2], rho: 0.5}}}}
  coefficients: [3, 3, -2, 0, 0, 6]
  outcome: aft
  censoring: {lognormal: {share: 0.2, sd: 2}}
cases:
  - {design.one_less_rho: 0.5, rho: 0.5}
  - {design.one_less_rho: 0.1, rho: 0.9}
  - {design.one_less_rho: 0.01, rho: 0.99}
  - {design.one_less_rho: 0.001, rho: 0.999}

estimator: {_target_: bar_sim.SyntheticAFT}
methods:
  BAR: {penalty: bar}
  LASSO: {penalty: lasso}
  Elastic net: {penalty: enet}

scores:
  ratio: bar_sim.scores.grouping_ratio
measures:
  both: b1_selected * b2_selected
  holds: ratio <= 1
  apart: abs(b1 - b2)

tables:
  table1:
    title: ${description}
    columns: [both_percent, apart, holds_percent, ratio_median]
    printed_names: {both_percent: "Both kept, %", apart: "|b1 − b2|", holds_percent: "Bound holds, %", ratio_median: Left side over right}
    figure: one_less_rho
    note: The bound is about the fits of BAR in which both are kept with one sign.

claims:
  - {text: The grouping bound holds where BAR keeps both, metric: ratio, expect: lower, value: 1, methods: [BAR]}
  - {text: BAR keeps both of a pair more often than the lasso, metric: both, expect: higher, methods: [BAR], rivals: [LASSO]}
  - {text: BAR keeps both of a pair more often than the elastic net, metric: both, expect: higher, methods: [BAR], rivals: [Elastic net]}
