# @package scenario.coefficients
list: {first: [3, 1.5, 0, 0, 2], last: []}
