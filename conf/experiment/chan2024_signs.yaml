# @package _global_
defaults:
  - chan2024_table9
  - _self_

description: "Scenario 3 with the last recurrent coefficient at -0.8, like the terminal one"
reproduces: null

scenario:
  recurrent_last: [-0.8, -0.8]
only: [BAR2, Oracle]

tables:
  table9:
    title: ${description}
    published: null
    columns: [mse, tp, fp, g, gamma_mean, phi_mean, redraws]
    note: null
  table10: null
claims: []
