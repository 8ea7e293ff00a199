# @package scenario.censoring
none: {}
