# @package scenario.censoring
coin: {share: 0.3}
