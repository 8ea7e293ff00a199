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
  paper: [shared_start, two_stages, path]
  package: [shared_start, two_stages, grid, path]
vary: [model, p, grid]

methods:
  BAR:
    departures: ${design.${design.grid}}
only: [BAR]

tables:
  table1:
    published: null
claims: []
