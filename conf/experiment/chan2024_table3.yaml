# @package _global_
defaults:
  - chan2024_table1
  - _self_

description: "Tables 3 and 4: covariates that grow with n, 20% censored"
reproduces: chan2024_table3${design.source.suffix}

scenario:
  n: ${design.source.sizes}
  d: null  # 12, 15 and 17
  gamma: 1
vary: [n]

tables:
  table1: null
  table2: null
  table3:
    title: "Table 3: selection and estimation in scenario 2, 20% censored"
    published: chan2024_table3
    same_data: ${design.source.shared}
    columns: ${design.selection}
    note: ${design.note}
  table4:
    title: "Table 4: gamma and phi, both 1, in scenario 2, 20% censored"
    published: chan2024_table4
    same_data: ${design.source.shared}
    columns: ${design.frailty}
