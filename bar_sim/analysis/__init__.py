"""What is done with one fit: validation, tables, figures and saving."""
