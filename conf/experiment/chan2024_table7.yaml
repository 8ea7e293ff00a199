# @package _global_
defaults:
  - chan2024_table1
  - _self_

description: "Tables 7 and 8: covariates that grow with n, heavy censoring"
reproduces: chan2024_table7${design.source.suffix}

design:
  computed: {censor_by: 0.75}  # [inferred] It censors 33%; see chan2024_ablation_censoring.
  described: {censor_by: 0.52}  # [inferred] from the 40%

scenario:
  n: ${design.source.sizes}
  d: null  # 12, 15 and 17
  gamma: 1
  censor_by: ${design.reading.censor_by}
vary: [n]

tables:
  table1: null
  table2: null
  table7:
    title: "Table 7: selection and estimation in scenario 2, heavy censoring"
    published: chan2024_table7
    same_data: ${design.source.shared}
    columns: ${design.selection}
    note: ${design.note}
  table8:
    title: "Table 8: gamma and phi, both 1, in scenario 2, heavy censoring"
    published: chan2024_table8
    same_data: ${design.source.shared}
    columns: ${design.frailty}
