# @package scenario.coefficients
at: {columns: [1, 2], values: 1}
