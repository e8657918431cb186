"""The station, the simulation and their statistics. Nothing here does I/O."""
