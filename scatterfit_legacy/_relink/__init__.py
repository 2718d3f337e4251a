"""For owners of old programs: scan, compare, config and check, and the reader of Fortran source that they share."""
