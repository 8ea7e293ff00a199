# @package scenario.contamination
times: {share: 0.1, factor: 10}
