"""Monte Carlo studies: from a config to stored replications to summaries. It knows no model."""
