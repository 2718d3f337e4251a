"""Fortran programs that call the old routines."""
