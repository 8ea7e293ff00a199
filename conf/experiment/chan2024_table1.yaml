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
reproduces: chan2024_table1${design.source.suffix}
replications: 200
printed_replications: 200
procedure: computed

scenario:
  _target_: ${design.source.scenario}
  n: [300, 500]
  gamma: [1, -0.6]
vary: [n, gamma]

estimator:
  _target_: ${design.reading.estimator}
  knots: ${design.reading.knots}
  standardize: false  # [code]
  pieces: 5
  nodes: ${design.reading.nodes}

methods:
  BAR1: {name: BAR sd0.1, given: {start: sd0.1}, tuning: "${design.reading.gcv}", lam: "${design.reading.grid}"}
  BAR2: {name: BAR sd0.25, given: {start: sd0.25}, tuning: "${design.reading.gcv}", lam: "${design.reading.grid}"}
  BAR3: {name: BAR sd0.4, given: {start: sd0.4}, tuning: "${design.reading.gcv}", lam: "${design.reading.grid}"}
  BAR4: {name: BAR marginal, given: {start: marginal}, tuning: "${design.reading.gcv}", lam: "${design.reading.grid}"}
  MIC1: {name: MIC sd0.1, given: {start: sd0.1}, penalty: "${design.reading.mic}"}
  MIC2: {name: MIC sd0.25, given: {start: sd0.25}, penalty: "${design.reading.mic}"}
  MIC3: {name: MIC sd0.4, given: {start: sd0.4}, penalty: "${design.reading.mic}"}
  MIC4: {name: MIC marginal, given: {start: marginal}, penalty: "${design.reading.mic}"}
  Oracle: {given: {start: sd0.1}}  # [inferred]
  Plain1: ${design.reading.plain1}
  Plain3: ${design.reading.plain3}
  Plain4: ${design.reading.plain4}

design:
  reading: ${design.${procedure}}
  # With data=authors, the samples are the 200 data sets that the authors' generator draws.
  data: own
  source: ${design.${design.data}}
  own: {scenario: bar_sim.scenarios.JointScenario, sizes: [100, 300, 500], suffix: "", shared: false}
  authors: {scenario: bar_sim.as_computed.chan_data.AuthorsData, sizes: [300, 500], suffix: _authors, shared: true}
  plain_mic: {_target_: bar_sim.penalties.MIC, search: plain}
  computed:
    estimator: bar_sim.as_computed.chan2024.Chan2024
    knots: published  # [code]
    nodes: null  # The program has 10.
    gcv: gcv_code  # [code]
    grid: [2.5, 3, 3.5, 4, 4.5]  # [code]
    mic: ${design.plain_mic}
    plain_name: MIC
    plain1: null
    plain3: null
    plain4: null
  described:
    estimator: bar_sim.JointFrailty
    knots: consistent
    nodes: 16  # [ours]
    gcv: gcv
    grid: [2, 2.5, 3, 3.5, 4]
    mic: mic
    # The claim about MIC's starts is one about a single search, so those get rows of their own.
    plain_name: Plain MIC
    plain1: {name: Plain MIC sd0.1, given: {start: sd0.1}, penalty: "${design.plain_mic}"}
    plain3: {name: Plain MIC sd0.4, given: {start: sd0.4}, penalty: "${design.plain_mic}"}
    plain4: {name: Plain MIC marginal, given: {start: marginal}, penalty: "${design.plain_mic}"}
  selection: [mse, mse_sd, tp, fp, sm, tm_percent]
  frailty: [gamma_mean, phi_mean, gamma_sd, phi_sd]
  note: The starts sd0.1 to sd0.4 are the truth plus noise, which flatters a plain search of MIC.
tables:
  table1:
    title: "Table 1: selection and estimation in scenario 1"
    published: chan2024_table1
    same_data: ${design.source.shared}
    columns: ${design.selection}
    note: ${design.note}
  table2:
    title: "Table 2: gamma and phi in scenario 1, where phi = 1"
    published: chan2024_table2
    same_data: ${design.source.shared}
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
  - text: One plain search of MIC selects worse from a worse start
    metric: tm
    expect: higher
    methods: ["${design.reading.plain_name} sd0.1"]
    rivals: ["${design.reading.plain_name} sd0.4", "${design.reading.plain_name} marginal"]
  - text: MIC is insensitive to its start
    metric: tm
    expect: same
    margin: 0.05
    methods: [MIC sd0.1]
    rivals: [MIC sd0.25, MIC sd0.4, MIC marginal]
