# @package scenario.outcome
recurrent: {baseline: exponential, rate: 1, terminal: [], gamma: 1}
