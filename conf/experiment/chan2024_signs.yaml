# @package _global_
defaults:
  - chan2024_table9
  - _self_

description: "Evidence for the sign of the last recurrent coefficient in scenario 3, printed as 0.8"
reproduces: null
seed: 2  # Not the seed of the tables.

design:
  last: [0.8, -0.8]
scenario:
  recurrent_last: [-0.8, "${design.last}"]
vary: [rho, last]
only: [BAR2, Oracle]

tables:
  table9:
    title: ${description}
    published: null
    columns: [mse, tp, fp, g, gamma_mean, phi_mean, redraws]
    note: null
  table10: null
claims: []
