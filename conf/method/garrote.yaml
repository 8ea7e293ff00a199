penalty:
  _target_: bar_sim.penalties.Garrote
  pilot: auto
