# @package scenario.frailty
gamma: {variance: 1, cluster_size: 1}
