# @package scenario.censoring
administrative: {share: 0.3, time: null}
