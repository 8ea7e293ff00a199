# @package _global_
defaults:
  - /scenario: chan2024
  - /method@methods.text: chan2024_bar
  - /method@methods.information: chan2024_bar
  - /method@methods.code: chan2024_bar
  - /method@methods.program: chan2024_bar
  - _self_

description: "BAR in scenario 1 under each reading of GCV"
paper: Chan et al. 2024
seed: 2  # Not the seed of the tables.
replications: 200

scenario:
  n: [300, 500]
  gamma: [1, -0.6]
vary: [n, gamma]

estimator:
  _target_: bar_sim.JointFrailty
  knots: published
  standardize: false

methods:
  text: {name: "gcv, λ 2 to 4", tuning: gcv, lam: [2, 2.5, 3, 3.5, 4]}
  information: {name: "gcv_information, λ 2 to 4", tuning: gcv_information, lam: [2, 2.5, 3, 3.5, 4]}
  code: {name: "gcv_code, λ 2 to 4", tuning: gcv_code, lam: [2, 2.5, 3, 3.5, 4]}
  program: {name: "gcv_code, λ 2.5 to 4.5", tuning: gcv_code, lam: [2.5, 3, 3.5, 4, 4.5]}

tables:
  table1:
    title: ${description}
    columns: [mse, tp, fp, tm_percent]
