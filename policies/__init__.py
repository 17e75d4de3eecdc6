"""The mathematics of maintenance decisions, with no I/O."""
