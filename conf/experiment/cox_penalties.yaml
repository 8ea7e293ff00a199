# @package _global_
defaults:
  - /scenario: cox
  - _self_

description: "All eight penalties on the Cox model, each tuned by EBIC and by cross-validation"
replications: 100

scenario:
  n: [150, 300]
  p: [20, 500]
  rho: [0.2, 0.7]
  signal: [0, 0.5, 1]
vary: [n, p, rho, signal]

estimator:
  _target_: bar_sim.CoxPH

methods:
  BAR_ebic: {name: BAR by EBIC, penalty: bar, tuning: ebic}
  BAR_cv: {name: BAR by CV, penalty: bar, tuning: cv}
  LASSO_ebic: {name: LASSO by EBIC, penalty: lasso, tuning: ebic}
  LASSO_cv: {name: LASSO by CV, penalty: lasso, tuning: cv}
  ALASSO_ebic: {name: ALASSO by EBIC, penalty: alasso, tuning: ebic}
  ALASSO_cv: {name: ALASSO by CV, penalty: alasso, tuning: cv}
  SCAD_ebic: {name: SCAD by EBIC, penalty: scad, tuning: ebic}
  SCAD_cv: {name: SCAD by CV, penalty: scad, tuning: cv}
  MCP_ebic: {name: MCP by EBIC, penalty: mcp, tuning: ebic}
  MCP_cv: {name: MCP by CV, penalty: mcp, tuning: cv}
  SICA_ebic: {name: SICA by EBIC, penalty: sica, tuning: ebic}
  SICA_cv: {name: SICA by CV, penalty: sica, tuning: cv}
  SELO_ebic: {name: SELO by EBIC, penalty: selo, tuning: ebic}
  SELO_cv: {name: SELO by CV, penalty: selo, tuning: cv}
  MIC: {penalty: mic}
  Oracle: {given: {penalty: oracle}}

scores:
  c_index: bar_sim.scores.c_index
  coverage: bar_sim.scores.coverage
  brier: bar_sim.scores.brier
  slope: bar_sim.scores.slope

tables:
  table1:
    title: ${description}
    columns: [tp, fp, tm_percent, mse, c_index_mean, brier_mean, slope_median, coverage_mean_percent]
    note: >-
      Coverage is that of the selected coefficients' 95% intervals, which ignore the selection.
      The Brier score is at the median follow-up. A model without covariates has no slope.

design:
  rivals: [LASSO by CV, ALASSO by CV, SCAD by CV, MCP by CV, SICA by EBIC, SELO by EBIC, MIC]
claims:
  - text: BAR selects the true model more often than its rivals
    metric: tm
    expect: higher
    methods: [BAR by EBIC]
    rivals: ${design.rivals}
  - text: BAR has a smaller error than its rivals
    metric: mse
    expect: lower
    methods: [BAR by EBIC]
    rivals: ${design.rivals}
  - text: BAR predicts better than its rivals
    metric: c_index_mean
    expect: higher
    methods: [BAR by EBIC]
    rivals: ${design.rivals}
