# @package _global_
defaults:
  - sun2022_table1
  - _self_

description: "Table 2: censored BAR and four rivals after screening, n = 200, p = 1,000"
reproduces: sun2022_table2

scenario:
  n: 200
  p: 1000
vary: [model]

design:
  computed: {note: "Screening sees all the data before cross-validation, so MSPE is optimistic."}
  described: {note: Each fold of cross-validation screens its own training rows.}

estimator:
  screen: true

tables:
  table1: null
  table2:
    title: ${description}
    published: ${reproduces}
    columns: [misc, fp, fn, tm_percent, sm, mab, mspe]
    note: ${design.reading.note}
