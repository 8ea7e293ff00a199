# @package _global_
defaults:
  - /method@methods.LASSO: lasso
  - /method@methods.ALASSO: alasso
  - _self_

description: "Our design for Appendix B: the chance of selecting the true model as n grows"
paper: Cai et al. 2009
replications: 200

scenario:  # [ours] The appendix has no simulation.
  _target_: bar_sim.scenarios.AFTScenario
  n: [50, 100, 200, 400]
  p: 6
  coefficients: [0.7, 0, 0, 0.7, 0, 0.7]
  rho: 0.5
  censoring: 0.2
  errors: normal
vary: [n]

estimator:
  _target_: bar_sim.GehanAFT

tables:
  table1:
    title: ${description}
    columns: [tm_percent, tp, fp, mse]

claims:
  - text: The adaptive lasso selects the true model more often than the lasso
    metric: tm
    expect: higher
    methods: [ALASSO]
    rivals: [LASSO]
