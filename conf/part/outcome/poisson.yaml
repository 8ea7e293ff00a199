# @package scenario.outcome
poisson: {intercept: 0, average: null}
