# @package scenario.censoring
exponential: {share: 0.3, rate: null}
