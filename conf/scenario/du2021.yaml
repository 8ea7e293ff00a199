# @package _global_
# Du, Zhao and Sun 2021, section 5. The signals are the first and the last coefficients.
design:
  first: {p8: [1, 1], p30: [1, 1], p50: [1, 1, 1, 1]}
  last: {p8: [1], p30: [1, 1], p50: [1, 1, 1, 1]}

scenario:
  _target_: bar_sim.scenarios.VisitScenario
  n: 300
  p: 8
  # A p that the paper does not have gets the signals of p = 8.
  coefficients: ${oc.select:design.first.p${.p},${design.first.p8}}
  last_coefficients: ${oc.select:design.last.p${.p},${design.last.p8}}
  rho: 0.5
  latent_effect: 0.2
  alpha: 0.1
  power: 1
  visits: poisson
