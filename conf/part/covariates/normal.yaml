# @package scenario.covariates
normal: {p: 8, correlation: ar1, rho: 0.5, mean: 0, sd: 1}
