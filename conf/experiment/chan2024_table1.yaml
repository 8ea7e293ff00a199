# @package _global_
defaults:
  - /scenario: chan2024
  - /method@methods.BAR1: chan2024_bar
  - /method@methods.BAR2: chan2024_bar
  - /method@methods.BAR3: chan2024_bar
  - /method@methods.BAR4: chan2024_bar
  - /method@methods.MIC1: mic
  - /method@methods.MIC2: mic
  - /method@methods.MIC3: mic
  - /method@methods.MIC4: mic
  - /method@methods.Oracle: oracle
  - _self_

description: "Tables 1 and 2: joint frailty model, 10 covariates in each submodel"
paper: Chan et al. 2024
reproduces: chan2024_table1
replications: 200
printed_replications: 200

scenario:
  n: [300, 500]
  gamma: [1, -0.6]
vary: [n, gamma]

estimator:
  _target_: bar_sim.JointFrailty
  knots: published  # [code] biased; knots=consistent is the model that the paper defines
  standardize: false  # [code]
  pieces: 5
  nodes: 16  # [ours]

methods:
  BAR1: {name: BAR sd0.1, given: {start: sd0.1}}
  BAR2: {name: BAR sd0.25, given: {start: sd0.25}}
  BAR3: {name: BAR sd0.4, given: {start: sd0.4}}
  BAR4: {name: BAR marginal, given: {start: marginal}}
  MIC1: {name: MIC sd0.1, given: {start: sd0.1}}
  MIC2: {name: MIC sd0.25, given: {start: sd0.25}}
  MIC3: {name: MIC sd0.4, given: {start: sd0.4}}
  MIC4: {name: MIC marginal, given: {start: marginal}}

design:
  selection: [mse, mse_sd, tp, fp, sm, tm_percent]
  frailty: [gamma_mean, phi_mean, gamma_sd, phi_sd]
  note: The starts sd0.1 to sd0.4 are the truth plus noise, which flatters MIC.
tables:
  table1:
    title: "Table 1: selection and estimation in scenario 1"
    published: chan2024_table1
    columns: ${design.selection}
    note: ${design.note}
  table2:
    title: "Table 2: gamma and phi in scenario 1, where phi = 1"
    published: chan2024_table2
    columns: ${design.frailty}

claims:
  - text: BAR selects the true model more often than MIC
    metric: tm
    expect: higher
    methods: [BAR marginal]
    rivals: [MIC sd0.1, MIC sd0.25, MIC sd0.4, MIC marginal]
  - text: BAR is insensitive to its start
    metric: tm
    expect: same
    margin: 0.05
    methods: [BAR sd0.1]
    rivals: [BAR sd0.25, BAR sd0.4, BAR marginal]
  - text: MIC selects worse from a worse start
    metric: tm
    expect: higher
    methods: [MIC sd0.1]
    rivals: [MIC sd0.4, MIC marginal]
