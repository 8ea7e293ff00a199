# @package scenario.censoring
uniform: {share: 0.3, high: null}
