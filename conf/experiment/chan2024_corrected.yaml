# @package _global_
defaults:
  - chan2024_table1
  - /method@methods.LASSO: lasso
  - /method@methods.ALASSO: alasso
  - /method@methods.SCAD: scad
  - /method@methods.MCP: mcp
  - _self_

description: "Our companion: the data of scenario 1 with consistent knots, and four more penalties"
reproduces: null

estimator:
  knots: consistent

# [ours] The paper never ran these: they are tuned by BIC, on standardised covariates.
methods:
  LASSO: {standardize: true}
  ALASSO: {standardize: true}
  SCAD: {standardize: true}
  MCP: {standardize: true}

tables:
  table1: {title: "Selection and estimation in scenario 1, consistent knots", published: null}
  table2: {title: "Gamma and phi in scenario 1, where phi = 1, consistent knots", published: null}
