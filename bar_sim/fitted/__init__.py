"""A fitted model as plain data. It predicts, and all reports of a fit read it."""
