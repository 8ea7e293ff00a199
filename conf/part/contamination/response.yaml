# @package scenario.contamination
response: {share: 0.1, shift: 10}
