"""Fortran and C programs, compiled and linked as their owners would."""
