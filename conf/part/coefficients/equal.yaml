# @package scenario.coefficients
equal: {signals: 2, value: 1, signs: kept, placement: first}
