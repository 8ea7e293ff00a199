# @package _global_
defaults:
  - /scenario: chan2024
  - _self_

description: "The joint frailty model of Chan et al. after screening, with 1,000 covariates"
paper: Beyond the papers
replications: 100

scenario:
  d: 1000
  n: [300, 600]
vary: [n]

estimator: {_target_: bar_sim.JointFrailty, penalty: bar, screen: true}
methods:
  EBIC: {name: Screened BAR by EBIC, tuning: ebic}
  BIC: {name: Screened BAR by BIC, tuning: bic}
  Oracle: {given: {penalty: oracle}}

tables:
  table1:
    title: ${description}
    columns: [mse, tp, fp, tm_percent, gamma_mean, phi_mean]
    figure: {measures: [mse, tp, fp], width: page}
    note: There are 2,000 coefficients, of which four are not 0. The true γ and φ are both 1.

claims:
  - {text: "After screening, EBIC has fewer false positives than BIC", metric: fp, expect: lower, methods: [EBIC], rivals: [BIC]}
  - {text: "After screening, EBIC has less than one false positive", metric: fp, expect: lower, value: 1, methods: [EBIC]}
  - {text: "With 600 subjects, it finds more than three of the four effects", metric: tp, expect: higher, value: 3, methods: [EBIC], where: {n: 600}}
