# @package scenario.covariates
uniform: {p: 2, low: 0, high: 1}
