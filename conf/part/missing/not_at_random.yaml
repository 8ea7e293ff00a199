# @package scenario.missing
not_at_random: {share: 0.1, strength: 1, columns: null}
