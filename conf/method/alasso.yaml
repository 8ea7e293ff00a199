penalty:
  _target_: bar_sim.penalties.ALASSO
  pilot: auto
