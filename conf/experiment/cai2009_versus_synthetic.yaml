# @package _global_
defaults:
  - /scenario: sun2022
  - _self_

description: "Our design: Gehan's loss against synthetic data, penalty by penalty, on the same data"
paper: Cai et al. 2009
replications: 200

scenario:
  errors: [normal, extreme-value, t3]
vary: [model, errors]

methods:
  Gehan BAR: {_target_: bar_sim.GehanAFT, penalty: bar}
  Synthetic BAR: {_target_: bar_sim.SyntheticAFT, penalty: bar}
  Gehan LASSO: {_target_: bar_sim.GehanAFT, penalty: lasso}
  Synthetic LASSO: {_target_: bar_sim.SyntheticAFT, penalty: lasso}
  Gehan ALASSO: {_target_: bar_sim.GehanAFT, penalty: alasso}
  Synthetic ALASSO: {_target_: bar_sim.SyntheticAFT, penalty: alasso}
  Gehan SCAD: {_target_: bar_sim.GehanAFT, penalty: scad}
  Synthetic SCAD: {_target_: bar_sim.SyntheticAFT, penalty: scad}
  Gehan MCP: {_target_: bar_sim.GehanAFT, penalty: mcp}
  Synthetic MCP: {_target_: bar_sim.SyntheticAFT, penalty: mcp}

tables:
  table1:
    title: ${description}
    columns: [mse, mab, fp, fn, tm_percent]

claims:
  - {text: Gehan's loss has the smaller error, metric: mse, expect: lower, methods: [Gehan BAR], rivals: [Synthetic BAR]}
  - {text: Gehan's loss has the smaller error, metric: mse, expect: lower, methods: [Gehan LASSO], rivals: [Synthetic LASSO]}
  - {text: Gehan's loss has the smaller error, metric: mse, expect: lower, methods: [Gehan ALASSO], rivals: [Synthetic ALASSO]}
  - {text: Gehan's loss has the smaller error, metric: mse, expect: lower, methods: [Gehan SCAD], rivals: [Synthetic SCAD]}
  - {text: Gehan's loss has the smaller error, metric: mse, expect: lower, methods: [Gehan MCP], rivals: [Synthetic MCP]}
