penalty:
  _target_: bar_sim.penalties.SICA
  tau: 0.01  # [code] of Zhao et al. 2020
