# @package _global_
defaults:
  - /scenario: sun2022
  - /layout: oracle_property
  - _self_

description: "Theorem 1 of Sun et al.: the oracle property in the AFT model"

design: {largest: 12800, model: 1}
cases:  # Least squares has λ in units of the noise's variance, which is near 10.
  - {n: 200, design.lam: 29.2}
  - {n: 800, design.lam: 46.4}
  - {n: 3200, design.lam: 73.7}
  - {n: 12800, design.lam: 117}

estimator: {_target_: bar_sim.SyntheticAFT}
