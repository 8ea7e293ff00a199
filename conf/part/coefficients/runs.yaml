# @package scenario.coefficients
runs: [{value: 1, times: 2}, {value: -1, times: 2}]
