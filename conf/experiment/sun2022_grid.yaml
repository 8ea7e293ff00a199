# @package _global_
defaults:
  - sun2022_table1
  - _self_

description: "Evidence on BAR's grid in Table 1: the paper's, and that of the authors' package"
reproduces: null
procedure: null
seed: 2  # Not the seed of the tables.
replications: 300

design:
  reading: ${design.computed}
  grid: [paper, package]
  paper: {n_lambdas: null, xi: null}
  package: {n_lambdas: 50, xi: [1, 3.714286, 6.428571, 9.142857, 11.857143, 14.571429, 17.285714, 20]}  # [code]
vary: [model, p, grid]

methods:
  BAR:
    n_lambdas: ${design.${design.grid}.n_lambdas}
    xi: ${design.${design.grid}.xi}
only: [BAR]

tables:
  table1:
    published: null
claims: []
