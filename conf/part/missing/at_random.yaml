# @package scenario.missing
at_random: {share: 0.1, given: [outcome], strength: 1, columns: null}
