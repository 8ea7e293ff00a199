# @package _global_
defaults:
  - /scenario: du2021
  - /method@methods.BAR: bar
  - /method@methods.BAR_ignoring: bar
  - /method@methods.Oracle: oracle
  - /method@methods.Oracle_ignoring: oracle
  - _self_

description: "Our companion: what ignoring informative visits costs, as their link to the event grows"
paper: Du et al. 2021
replications: 200

scenario:
  latent_effect: [0, 0.25, 0.5, 0.75, 1]
vary: [latent_effect]

estimator:
  _target_: bar_sim.IntervalCox
  xi: 200

methods:
  BAR_ignoring: {name: BAR ignoring visits, latent: false}
  Oracle_ignoring: {name: Oracle ignoring visits, latent: false}

tables:
  table1:
    title: ${description}
    columns: [bias, mmse, tp, fp, tm_percent, latent_mean]
    note: Bias is the mean error of the three signals, each of which is 1.

claims:
  - text: Modelling the visits lowers BAR's error
    metric: mmse
    expect: lower
    methods: [BAR]
    rivals: [BAR ignoring visits]
  - text: Modelling the visits helps BAR select the true model
    metric: tm
    expect: higher
    methods: [BAR]
    rivals: [BAR ignoring visits]
