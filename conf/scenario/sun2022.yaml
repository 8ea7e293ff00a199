# @package _global_
# Sun, Liu, Chen and Li 2022, section 3.
design:
  model: [1, 2]
  key: model${design.model}
  coefficients:
    model1: [3, -2, 0, 0, 6]
    model2: [3, -2, 6, 0.3, -0.2, 0.6]

scenario:
  _target_: bar_sim.scenarios.AFTScenario
  n: 100
  p: 10
  coefficients: ${design.coefficients.${design.key}}
  rho: 0  # [inferred] by the experiment sun2022_rho
  censoring: 0.2  # [inferred] for Table 1, from its MSPE
  censoring_sd: 2  # [inferred] the 2 of N(c, 2) is the standard deviation
  errors: normal
