# @package _global_
defaults:
  - /scenario: chan2024
  - /layout: oracle_property
  - _self_

description: "Theorem 1 of Chan et al.: the oracle property in the joint frailty model"

design: {largest: 3200}
cases:
  - {n: 200, design.lam: 2.92}
  - {n: 800, design.lam: 4.64}
  - {n: 3200, design.lam: 7.37}

estimator: {_target_: bar_sim.JointFrailty}
