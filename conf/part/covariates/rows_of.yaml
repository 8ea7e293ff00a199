# @package scenario.covariates
rows_of: {file: '???', replace: true}
