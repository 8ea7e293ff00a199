# @package scenario.outcome
linear: {sd: 1, snr: null, errors: normal, intercept: 0}
