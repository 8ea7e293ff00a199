# @package scenario.missing
completely_at_random: {share: 0.1, columns: null}
