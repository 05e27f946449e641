"""One reader per gravimeter, and the field books and tables of those read by eye."""
