# @package scenario.covariates
binary: {p: 2, probability: 0.5}
