# @package _global_
defaults:
  - sun2022_table1
  - _self_

description: "BAR in Table 1, with the departures of the authors' package added one at a time"
reproduces: sun2022_table1
procedure: null

design:
  reading: ${design.computed}

scenario:
  p: 80

methods:
  Step0: {name: BAR as described, penalty: "${methods.BAR.penalty}", departures: []}
  Step1: {name: + one ridge start for all folds, penalty: "${methods.BAR.penalty}", departures: [shared_start]}
  Step2: {name: + two stages of tuning, penalty: "${methods.BAR.penalty}", departures: [shared_start, two_stages, path]}
  Step3: {name: + their grid, penalty: "${methods.BAR.penalty}"}
only: [Step0, Step1, Step2, Step3]

tables:
  table1:
    counted: false
claims: []
