# @package _global_
defaults:
  - sun2022_table1
  - _self_

description: "The sweep over n, ρ and censoring that Sun et al. ran and did not print"
paper: The papers' theorems
reproduces: null
procedure: null
replications: 200

design:
  reading: ${design.described}
  model: 1

scenario:  # [ours] The paper gives no levels.
  p: 10
  n: [100, 200, 400]
  rho: [0, 0.7]
  censoring: [0.2, 0.4, 0.6]
vary: [rho, censoring, n]

tables:
  table1: {published: null, columns: [tm_percent, fp, fn, mab], figure: nested-loop}
