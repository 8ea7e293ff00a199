# @package _global_
description: "Four kinds of least squares and Gehan's loss, on the two models of Sun et al."
paper: Beyond the papers
replications: 500

design:
  model: [1, 2]
  key: model${design.model}
  coefficients:
    model1: [3, -2, 0, 0, 6]
    model2: [3, -2, 6, 0.3, -0.2, 0.6]
scenario:
  n: 100
  covariates: {normal: {p: 10}}
  coefficients: ${design.coefficients.${design.key}}
  outcome: aft
cases:
  - {name: 20% censored, censoring: {lognormal: {share: 0.2, sd: 2}}}
  - {name: 50% censored, censoring: {lognormal: {share: 0.5, sd: 2}}}
  - name: "30%, by a covariate"
    censoring: {lognormal: {share: 0.3, sd: 2, coefficients: {at: {columns: 10, values: 4}}}}
vary: [model]

methods:
  Leurgans: {_target_: bar_sim.SyntheticAFT}
  Koul: {_target_: bar_sim.SyntheticAFT, response: koul}
  Stute: {_target_: bar_sim.StuteAFT}
  BJ: {name: Buckley–James, _target_: bar_sim.BuckleyJamesAFT}
  BJ_BIC: {name: Buckley–James by BIC, _target_: bar_sim.BuckleyJamesAFT, tuning: bic}
  Gehan: {_target_: bar_sim.GehanAFT}

tables:
  table1:
    title: ${description}
    columns: [mse, fp, fn, tm_percent, b10_selected_percent]
    labels: {b10_selected_percent: x10 selected %}
    figure: {x: case, measures: [mse, tm_percent], width: page}
    note: >-
      Every method is BAR, tuned by cross-validation unless BIC is named. x10 has no effect on the
      time. In the last case, the time of censoring depends on it.

claims:
  - {text: "Koul's response is worse than Leurgans', as Sun et al. remark", metric: mse, expect: higher, methods: [Koul], rivals: [Leurgans]}
  - {text: "Buckley–James is better than Leurgans' response, as Sun et al. say it sometimes is", metric: mse, expect: lower, methods: [BJ], rivals: [Leurgans]}
  - {text: Stute's weights are better than Leurgans' response, metric: mse, expect: lower, methods: [Stute], rivals: [Leurgans]}
  - {text: Buckley–James is better than Stute's weights, metric: mse, expect: lower, methods: [BJ], rivals: [Stute]}
  - {text: Buckley–James is better than Gehan's loss, metric: mse, expect: lower, methods: [BJ], rivals: [Gehan]}
  - {text: "Buckley–James and Gehan's loss have the same squared error, within 0.02", metric: mse, expect: same, margin: 0.02, methods: [BJ], rivals: [Gehan]}
