"""What every other package shares: the grid, column names, errors, messages and progress."""
