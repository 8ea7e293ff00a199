"""Model formulas, and the arithmetic in them. Python never runs one."""
