# @package _global_
defaults:
  - du2021_table2
  - _self_

description: "Table 2, with the departures added one at a time"
reproduces: du2021_table2
procedure: null

# The first row of each penalty has the same subjects as the rest, but some of them never come.
methods:
  LASSO0: {name: LASSO as described, penalty: lasso, departures: [], given: {outcome: as_described}}
  LASSO1: {name: "LASSO, + everyone visits", penalty: lasso}
  ALASSO0: {name: ALASSO as described, penalty: alasso, departures: [], given: {outcome: as_described}}
  ALASSO1: {name: "ALASSO, + everyone visits", penalty: alasso, departures: []}
  ALASSO2: {name: "ALASSO, + shared weights", penalty: "${methods.ALASSO.penalty}"}
  BAR0: {name: BAR as described, penalty: bar, departures: [], given: {outcome: as_described}}
  BAR1: {name: "BAR, + everyone visits", penalty: "${methods.BAR.penalty}"}
only: [LASSO0, LASSO1, ALASSO0, ALASSO1, ALASSO2, BAR0, BAR1]

design:
  reading: ${design.computed}
  layout:
    counted: false
claims: []
