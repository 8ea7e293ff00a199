# @package _global_
defaults:
  - /scenario: sun2022
  - /method@methods.BAR: bar
  - /method@methods.LASSO: lasso
  - /method@methods.SCAD: scad
  - /method@methods.MCP: mcp
  - /method@methods.ALASSO: alasso
  - _self_

description: "Table 1: censored BAR and four rivals, n = 100"
paper: Sun et al. 2022
reproduces: sun2022_table1
replications: 1000
printed_replications: 1000
procedure: computed

design:
  reading: ${design.${procedure}}
  computed: {estimator: bar_sim.as_computed.sun2022.Sun2022}
  described: {estimator: bar_sim.SyntheticAFT}

scenario:
  p: [10, 50, 80, 90]
vary: [model, p]

estimator:
  _target_: ${design.reading.estimator}
  cv: 5
  screen: false

methods:
  BAR:
    penalty: {zero: 1.0e-4, tol: 1.0e-5, max_iter: 500}  # [code]
  LASSO:
    wide_min_ratio: 0.01  # [inferred] cv.glmnet's rule; see sun2022_wide_rule
  ALASSO:
    penalty: {pilot: cv_ridge}  # [inferred]
    wide_min_ratio: 0.01

tables:
  table1:
    title: ${description}
    published: ${reproduces}
    columns: [misc, fp, fn, tm_percent, sm, mspe, mab]

claims:
  - text: BAR selects the true model most often
    metric: tm
    expect: higher
    methods: [BAR]
    rivals: [LASSO, SCAD, MCP, ALASSO]
  - text: BAR has the fewest false positives
    metric: fp
    expect: lower
    methods: [BAR]
    rivals: [LASSO, SCAD, MCP, ALASSO]
  - text: BAR, SCAD and MCP estimate better than LASSO
    metric: mab
    expect: lower
    methods: [BAR, SCAD, MCP]
    rivals: [LASSO]
