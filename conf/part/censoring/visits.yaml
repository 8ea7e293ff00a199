# @package scenario.censoring
visits: {follow_up: 3, rate: 1}
