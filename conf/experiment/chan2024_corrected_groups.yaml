# @package _global_
defaults:
  - chan2024_table9
  - _self_

description: "Our companion: the data of scenario 3 with consistent knots"
reproduces: null

estimator:
  knots: consistent
only: [BAR2, MIC1, MIC2, MIC3, Oracle]

tables:
  table9: {title: "Selection and estimation in scenario 3, consistent knots", published: null}
  table10: {title: "Gamma and phi in scenario 3, consistent knots", published: null}
