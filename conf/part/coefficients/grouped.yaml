# @package scenario.coefficients
grouped: {signals: 1, within: 1, placement: first}
