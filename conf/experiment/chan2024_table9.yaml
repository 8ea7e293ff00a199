# @package _global_
defaults:
  - chan2024_table1
  - _self_

description: "Tables 9 and 10: groups of highly correlated covariates, n = 500"
reproduces: chan2024_table9

design:
  computed:
    recurrent_last: [-0.8, -0.8]  # [inferred] see chan2024_signs
  described:
    recurrent_last: [-0.8, 0.8]

scenario:
  n: 500
  gamma: 1  # [inferred] the appendix does not say
  groups: [2, 3, 3, 2]
  rho: [0.75, 0.8, 0.85]
  recurrent_first: [0.8, 0.8]
  recurrent_last: ${design.reading.recurrent_last}
  terminal_first: [0.95, 0.95]
  terminal_last: [-0.75, -0.75]
vary: [rho]

methods:
  BAR4: null
  MIC4: null
  Plain1: null
  Plain3: null
  Plain4: null

tables:
  table1: null
  table2: null
  table9:
    title: "Table 9: selection and estimation in scenario 3"
    published: chan2024_table9
    columns: [mse, mse_sd, tp, fp, g]
    note: ${design.note}
  table10:
    title: "Table 10: gamma and phi in scenario 3"
    published: chan2024_table10
    columns: [gamma_abs_bias, phi_abs_bias, gamma_sd, phi_sd]

claims:
  - text: BAR keeps correlated groups together better than MIC
    metric: g
    expect: higher
    methods: [BAR sd0.25]
    rivals: [MIC sd0.1, MIC sd0.25, MIC sd0.4]
