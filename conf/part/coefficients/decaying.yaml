# @package scenario.coefficients
decaying: {signals: 2, first: 1, ratio: 0.5}
