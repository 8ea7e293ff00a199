# @package scenario.coefficients
spaced: {signals: 2, first: 2, last: 0.5}
