"""One module for each command. Each has `run(settings)`, which returns the exit status."""
