# @package _global_
defaults:
  - /scenario: sun2022
  - /layout: oracle_property
  - _self_

description: "Theorem 1 of Sun et al.: the oracle property in the AFT model"

design: {largest: 12800, model: 1}
# Least squares has λ in units of the noise's variance. At n = 200 that is near 10 in the paper's
# design, and near 21 when the censoring times spread as widely as the times do.
cases:
  - {censoring_sd: 2, n: 200, design.lam: 29.2}
  - {censoring_sd: 2, n: 800, design.lam: 46.4}
  - {censoring_sd: 2, n: 3200, design.lam: 73.7}
  - {censoring_sd: 2, n: 12800, design.lam: 117}
  - {censoring_sd: 10, n: 200, design.lam: 61.4}
  - {censoring_sd: 10, n: 800, design.lam: 97.5}
  - {censoring_sd: 10, n: 3200, design.lam: 155}
  - {censoring_sd: 10, n: 12800, design.lam: 246}

estimator: {_target_: bar_sim.SyntheticAFT}
