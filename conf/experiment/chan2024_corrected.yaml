# @package _global_
defaults:
  - chan2024_table1
  - /method@methods.LASSO: lasso
  - /method@methods.ALASSO: alasso
  - /method@methods.SCAD: scad
  - /method@methods.MCP: mcp
  - _self_

description: "Our companion: scenario 1 as described, with four more penalties"
reproduces: null
procedure: null

design:
  reading: ${design.described}

# [ours] The paper never ran these: they are tuned by BIC, on standardised covariates.
methods:
  Plain1: null
  Plain3: null
  Plain4: null
  LASSO: {standardize: true}
  ALASSO: {standardize: true}
  SCAD: {standardize: true}
  MCP: {standardize: true}

tables:
  table1: {title: "Selection and estimation in scenario 1, consistent knots", published: null}
  table2: {title: "Gamma and phi in scenario 1, where phi = 1, consistent knots", published: null}

claims:
  - text: BAR selects the true model more often than the penalties that the paper did not run
    metric: tm
    expect: higher
    methods: [BAR marginal]
    rivals: [LASSO, ALASSO, SCAD, MCP]
