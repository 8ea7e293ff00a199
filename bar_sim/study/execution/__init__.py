"""Running a plan, and storing a row for each fit."""
