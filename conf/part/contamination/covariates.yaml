# @package scenario.contamination
covariates: {share: 0.1, shift: 10, columns: null}
