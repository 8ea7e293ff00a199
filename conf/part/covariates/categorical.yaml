# @package scenario.covariates
categorical: {p: 2, levels: 3}
