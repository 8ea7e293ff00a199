"""From configs and overrides to a plan."""
