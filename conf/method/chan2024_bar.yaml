# BAR as Chan et al. run it.
penalty:
  _target_: bar_sim.penalties.BAR
  zero: 1.0e-4  # [code]
xi: 0  # From the unpenalised fit.
lam: [2, 2.5, 3, 3.5, 4]
tuning: gcv_code  # [code]
