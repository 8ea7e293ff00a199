penalty:
  _target_: bar_sim.penalties.SCAD
  a: 3.7
