"""A path that does not exist: injected faults, the bottleneck and the line code."""
