# @package scenario.outcome
competing_risks: {incidence: 0.5, hazards: subdistribution}
