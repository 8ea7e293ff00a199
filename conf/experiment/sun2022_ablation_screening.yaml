# @package _global_
defaults:
  - sun2022_table2
  - _self_

description: "BAR in Table 2, with the departures of the authors' package added one at a time"
reproduces: sun2022_table2
procedure: null
replications: 300

design:
  reading: ${design.computed}

methods:
  Step0: {name: BAR as described, penalty: "${methods.BAR.penalty}", departures: []}
  Step1: {name: "+ their screening, done once", penalty: "${methods.BAR.penalty}", departures: [screening]}
  Step2: {name: + one ridge start for all folds, penalty: "${methods.BAR.penalty}", departures: [screening, shared_start]}
  Step3: {name: + two stages of tuning, penalty: "${methods.BAR.penalty}", departures: [screening, shared_start, two_stages, path]}
  Step4: {name: + their grid, penalty: "${methods.BAR.penalty}"}
only: [Step0, Step1, Step2, Step3, Step4]

tables:
  table2:
    counted: false
    note: From the second row on, screening sees all the data, so MSPE is optimistic.
claims: []
