# @package scenario.frailty
normal: {sd: 1, cluster_size: 1}
