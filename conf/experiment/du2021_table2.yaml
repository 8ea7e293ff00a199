# @package _global_
defaults:
  - du2021_table1
  - _self_

description: "Table 2: p = 30 and 50, n = 300"
reproduces: du2021_table2

scenario:
  n: 300
  p: [30, 50]
vary: [p]

tables:
  table1: null
  table2: ${design.layout}
