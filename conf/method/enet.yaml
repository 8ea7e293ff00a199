penalty:
  _target_: bar_sim.penalties.ElasticNet
  l1_ratio: 0.5
