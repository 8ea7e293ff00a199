# @package _global_
defaults:
  - /method@methods.BAR: bar
  - /method@methods.Log: log
  - _self_

description: BAR, a log penalty and scikit-learn's lasso in a Weibull trial
replications: 20

scenario:
  _target_: my_study.WeibullTrial
  n: 100
  p: 8
  end: 4

estimator:
  _target_: bar_sim.SyntheticAFT

methods:
  LassoLarsIC:
    _target_: sklearn.linear_model.LassoLarsIC
    criterion: bic

tables:
  table1:
    columns: [mse, tp, fp, tm_percent]

claims:
  - text: BAR has fewer false positives than the lasso
    metric: fp
    expect: lower
    methods: [BAR]
    rivals: [LassoLarsIC]
