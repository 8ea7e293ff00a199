# @package _global_
scenario:
  _target_: bar_sim.scenarios.FineGrayScenario
  n: 200
  p: 20
  coefficients: [0.8, -0.8, 0, 0.6, 0, -0.6, 0, 0, 0.5, 0.5]
  rho: 0.2
  signal: 1
  censoring: 0.3
  incidence: 0.5
