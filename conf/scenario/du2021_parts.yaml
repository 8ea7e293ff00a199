# @package _global_
# The first design of Du, Zhao and Sun 2021, from parts. Start from it to vary that design.
scenario:
  n: 300
  covariates: {normal: {p: 8, rho: 0.5}}
  coefficients: {list: {first: [1, 1], last: [1]}}
  outcome: cox
  frailty: {gamma: {shape: 2, scale: 2, effect: 0.2}}
  censoring: {visits: {follow_up: [3, 4], rate: 0.25, coefficients: 0.1, informative: 1}}
