# @package scenario.outcome
logistic: {intercept: 0, average: null}
