# @package _global_
# What the three studies of Theorem 1 share. Each theorem lets λ grow as n^(1/3). The constant is
# ours: at n = 200 a covariate needs |z| > 3.4, as in the middle of the grid of Chan et al.
paper: The papers' theorems
replications: 200

methods:
  Rate: {name: BAR at the theorem's λ, penalty: bar, lam: "${design.lam}"}
  Tuned: {name: BAR as tuned, penalty: bar}
  Oracle: {given: {penalty: oracle}}

# If the first goes to 0, the estimate has the oracle's limiting distribution.
measures:
  root_n_gap: sqrt(n) * abs(b1 - Oracle.b1)
  root_n_error: sqrt(n) * b1_error
  gap_less_half_error: abs(b1 - Oracle.b1) - abs(Oracle.b1_error) / 2

tables:
  table1:
    title: ${description}
    columns: [tm_percent, root_n_gap_rms, root_n_error, root_n_error_sd]
    printed_names: {root_n_gap_rms: "√n × distance from the oracle", root_n_error: "√n × bias", root_n_error_sd: "√n × SD"}
    figure: n
    note: The last three columns are of the first coefficient. The distance is a root mean square.

claims:
  - text: At the largest n, BAR at the theorem's λ finds the true model, within 5%
    metric: tm
    expect: same
    margin: 0.05
    methods: [Rate]
    rivals: [Oracle]
    where: {n: "${design.largest}"}
  - text: At the largest n, BAR as tuned finds the true model, within 5%
    metric: tm
    expect: same
    margin: 0.05
    methods: [Tuned]
    rivals: [Oracle]
    where: {n: "${design.largest}"}
  - text: At the largest n, BAR is nearer to the oracle than half the oracle's own error
    metric: gap_less_half_error
    expect: lower
    value: 0
    methods: [Rate, Tuned]
    where: {n: "${design.largest}"}
