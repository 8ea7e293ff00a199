# @package _global_
defaults:
  - du2021_table1
  - _self_

description: "Table 4: visits from a renewal process, p = 8, n = 300"
reproduces: du2021_table4

scenario:
  n: 300
  visits: renewal
vary: []

tables:
  table1: null
  table4: ${design.layout}
