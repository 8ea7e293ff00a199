# @package scenario.outcome
additive: {rate: 5, slope: 0}
