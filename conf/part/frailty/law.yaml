# @package scenario.frailty
law: {law: logistic, cluster_size: 1}
