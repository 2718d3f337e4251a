"""The old routines, called from Python."""
