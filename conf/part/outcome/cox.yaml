# @package scenario.outcome
cox: {baseline: exponential, rate: 1, shape: 1}
