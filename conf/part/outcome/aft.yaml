# @package scenario.outcome
aft: {sd: 1, snr: null, errors: normal, intercept: 0}
