# @package _global_
defaults:
  - /scenario: du2021
  - _self_

description: "The right and the wrong transformation r, on the design of Du et al."
paper: Beyond the papers
replications: 1200

scenario:
  transformation: [0, 1, 2]
vary: [scenario.transformation]

estimator: {_target_: bar_sim.IntervalCox, penalty: bar}
methods:
  R0: {name: r = 0, transformation: 0}
  R1: {name: r = 1, transformation: 1}
  R2: {name: r = 2, transformation: 2}

measures:
  chosen: cv_error <= min(of("r = 0", cv_error), of("r = 1", cv_error), of("r = 2", cv_error))

tables:
  table1:
    title: ${description}
    columns: [mse, bias, tp, fp, tm_percent, chosen_percent]
    labels: {transformation: True r, chosen_percent: Chosen %}
    figure: {measures: [bias, tm_percent], width: page}
    note: >-
      The scenario has the true r, and the method the r that is fitted, by BAR. Each signal is 1, so
      the bias is also a share. "Chosen" is how often that r has the least cross-validated error.

claims:
  - {text: "Under proportional odds, r = 1 has a smaller error than Cox's model", metric: mse, expect: lower, methods: [R1], rivals: [R0], where: {transformation: 1}}
  - {text: "Under Cox's model, r = 0 has a smaller error than proportional odds", metric: mse, expect: lower, methods: [R0], rivals: [R1], where: {transformation: 0}}
  - {text: "The wrong r finds the true model as often as the right one, within 10 points", metric: tm, expect: same, margin: 0.1, methods: [R0, R2], rivals: [R1], where: {transformation: 1}}
