# @package _global_
defaults:
  - chan2024_table7
  - _self_

description: "Evidence on the censoring of Tables 7 and 8: the stated 40% (censor_by 0.52), and the inferred 33% (0.75)"
reproduces: chan2024_table7
procedure: null

scenario:
  n: [100, 500]
  censor_by: [0.52, 0.75]
vary: [n, censor_by]

design:
  reading: ${design.computed}
  from_zero: [search, frozen_centres, one_step]
  bar: &bar
    penalty: ${methods.BAR1.penalty}
    xi: ${methods.BAR1.xi}
    lam: ${design.computed.grid}
    tuning: gcv_code
    given: {start: sd0.1}

methods:
  O0: {name: "Oracle, at risk from 0", given: "${methods.Oracle.given}", departures: "${design.from_zero}"}
  O1: {name: "Oracle, + time at risk", given: "${methods.Oracle.given}"}
  B0: {<<: *bar, name: "BAR, at risk from 0", departures: "${design.from_zero}"}
  B1: {<<: *bar, name: "BAR, + time at risk"}
only: [O0, O1, B0, B1]

tables:
  table7:
    title: "Table 7 with the stated 40% censored (censor_by 0.52), and the inferred 33% (0.75)"
    counted: false
    note: BAR starts from sd0.1.
  table8:
    title: "Table 8 with the stated 40% censored (censor_by 0.52), and the inferred 33% (0.75)"
    counted: false
claims: []
