penalty:
  _target_: bar_sim.penalties.BAR
  zero: 1.0e-6
  tol: 1.0e-7
  max_iter: 5000
