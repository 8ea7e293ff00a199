# @package _global_
defaults:
  - du2021_table1
  - _self_

description: "Table 3: p = 30 and 50, n = 300, with the cumulative hazard t²"
reproduces: du2021_table3

scenario:
  n: 300
  p: [30, 50]
  power: 2
vary: [p]

tables:
  table1: null
  table3: ${design.layout}
