# @package _global_
defaults:
  - /scenario: sun2022
  - /layout: oracle_property
  - _self_

description: "Theorem 3 of Sun et al.: the oracle property after screening, with more covariates than subjects"
replications: 100

design: {largest: 1600, model: 1}
# The censoring times spread as widely as the times do, as the theorem needs. λ grows as in
# sun2022_theorem1.
scenario: {censoring_sd: 10}
cases:
  - {n: 200, p: 250, design.lam: 61.4}
  - {n: 400, p: 500, design.lam: 77.4}
  - {n: 800, p: 1000, design.lam: 97.5}
  - {n: 1600, p: 2000, design.lam: 123}

estimator: {_target_: bar_sim.SyntheticAFT, screen: true}
