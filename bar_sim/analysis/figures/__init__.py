"""The figures of fits to one data set. Each draws on the axes that it is given."""
