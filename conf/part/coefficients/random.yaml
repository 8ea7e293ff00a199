# @package scenario.coefficients
random: {signals: 2, law: normal, floor: 0, placement: random}
