"""The typed face of the compiled core. Nothing else calls it, except the legacy routines' own wrappers.

Arrays here are in C order, and reach Fortran transposed. Node numbers start at 1 in Fortran.
"""
