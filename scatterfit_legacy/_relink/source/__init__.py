"""Reads old Fortran as far as `scan` and `compare` need: who defines a name, who calls it, and with what types.

fparser rejects much that old programs hold (DEC's statements, Hollerith constants, macros) and reads a thousand lines
a second; NumPy's crackfortran drops the calls. This reader passes over any statement that it does not know.

Text passes through `preprocessor`, `statements` and `parser`, and becomes `units`. `tree` finds the files to parse,
with the help of `search`, and `names`, `expressions` and `variables` answer questions about them. `c_code` finds the
Fortran names in C and C++.
"""
