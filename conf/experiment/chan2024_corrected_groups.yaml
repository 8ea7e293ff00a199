# @package _global_
defaults:
  - chan2024_table9
  - _self_

description: "Five of the rows that chan2024_table9 has with procedure=described"
reproduces: null
procedure: null

design:
  reading: ${design.described}
only: [BAR2, MIC1, MIC2, MIC3, Oracle]

tables:
  table9: {title: "Selection and estimation in scenario 3, consistent knots", published: null}
  table10: {title: "Gamma and phi in scenario 3, consistent knots", published: null}
