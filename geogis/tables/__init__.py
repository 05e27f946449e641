"""What a column means: its names, unit and kind, and which rows count."""
