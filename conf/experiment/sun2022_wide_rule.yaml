# @package _global_
defaults:
  - /scenario: sun2022
  - /method@methods.long: alasso
  - /method@methods.short: alasso
  - _self_

description: "Why ALASSO's false positives fall from p = 80 to p = 90: cv.glmnet's shorter grids"
paper: Sun et al. 2022
seed: 2
replications: 400

design:
  model: 1
scenario:
  p: [80, 90]
vary: [p]

estimator:
  _target_: bar_sim.SyntheticAFT

methods:
  long:
    name: ALASSO, full grids
    penalty: {pilot: cv_ridge}
  short:
    name: ALASSO, glmnet's rule
    penalty: {pilot: cv_ridge}
    wide_min_ratio: 0.01

tables:
  table1:
    title: ${description}
    columns: [fp, tm_percent, mspe, mab]
