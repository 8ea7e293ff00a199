penalty:
  _target_: bar_sim.penalties.ElasticNet
  l2: [0.01, 0.1, 1, 10]
  rescale: true
