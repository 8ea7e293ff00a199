penalty:
  _target_: bar_sim.penalties.RelaxedLASSO
  gammas: [1, 0.75, 0.5, 0.25, 0]
