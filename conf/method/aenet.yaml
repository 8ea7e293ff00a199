penalty:
  _target_: bar_sim.penalties.AdaptiveElasticNet
  l2: 0.1
  rescale: false
