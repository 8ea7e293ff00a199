# @package _global_
defaults:
  - sun2022_table1
  - _self_

description: "Evidence for the correlation that the paper leaves out: some of its rows at four values"
reproduces: null
seed: 2  # Not the seed of the tables.

scenario:
  p: [10, 80]
  rho: [0, 0.1, 0.2, 0.3]
vary: [model, p, rho]
only: [LASSO, ALASSO]

tables:
  table1:
    published: null
claims: []
