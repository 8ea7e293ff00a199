# @package _global_
# Chan, Mahmoudi, Lee, Long and Lu 2024, section 3.1.
scenario:
  _target_: bar_sim.scenarios.JointScenario
  n: 300
  d: 10
  recurrent_first: [1]
  recurrent_last: [-1]
  terminal_first: [1, -0.5]
  terminal_last: []
  rho: 0.25
  groups: null
  gamma: 1
  phi: 1
  frailty: normal
  censor_by: 2
  max_events: 100  # [code] a data set with more in one subject is drawn again
