# @package _global_
defaults:
  - /scenario: du2021
  - /method@methods.LASSO: lasso
  - /method@methods.ALASSO: alasso
  - /method@methods.SCAD: scad
  - /method@methods.SELO: selo
  - /method@methods.SICA: sica
  - /method@methods.BAR: bar
  - _self_

description: "Table 1: interval-censored Cox model, p = 8"
paper: Du et al. 2021
reproduces: du2021_table1
replications: 100
printed_replications: 100
procedure: computed

scenario:
  _target_: ${design.reading.scenario}
  n: [100, 300]
vary: [n]

estimator:
  _target_: ${design.reading.estimator}
  tuning: cv
  cv: 5
  degree: 3
  latent: true
  xi: 200  # The paper's 100, which is on the scale of the log-likelihood and not the deviance.

design:
  reading: ${design.${procedure}}
  computed:
    scenario: bar_sim.as_computed.du2021.EveryoneVisits  # [inferred] see du2021_ablation
    estimator: bar_sim.as_computed.du2021.Du2021
  described:
    scenario: bar_sim.scenarios.VisitScenario
    estimator: bar_sim.IntervalCox
  layout:
    title: ${description}
    published: ${reproduces}
    columns: [mmse, mmse_sd, tp, fp]
    printed_names: {mmse_sd: mse_sd}
tables:
  table1: ${design.layout}

claims:
  - text: The other penalties beat LASSO in error
    metric: mmse
    expect: lower
    methods: [ALASSO, SCAD, SELO, SICA, BAR]
    rivals: [LASSO]
  - text: The other penalties beat LASSO in false positives
    metric: fp
    expect: lower
    methods: [ALASSO, SCAD, SELO, SICA, BAR]
    rivals: [LASSO]
