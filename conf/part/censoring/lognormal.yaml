# @package scenario.censoring
lognormal: {share: 0.3, sd: 1}
