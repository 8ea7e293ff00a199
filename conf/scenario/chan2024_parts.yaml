# @package _global_
# The first design of Chan et al. 2024, from parts. Start from it to vary that design.
scenario:
  n: 300
  covariates:
    - normal: {p: 5, rho: 0.25}
    # Neighbours are to have the correlation 0.25, and these settings are of the normal variables
    # behind them.
    - binary: {p: 5, correlation: {given: {lags: [0.3827, 0.0980, 0.0245, 0.0061]}}}
  coefficients: {list: {first: [1], last: [-1]}}
  outcome:
    recurrent:
      baseline: linear
      rate: 8
      slope: 0.2
      death: {baseline: linear, rate: 5, slope: 0.2}
      terminal: [1, -0.5]
      gamma: 1
      max_events: 100
  frailty: {normal: {sd: 1}}
  censoring: {uniform: {high: 2}}
