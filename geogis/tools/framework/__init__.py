"""What declares a tool, runs it and shows the run."""
