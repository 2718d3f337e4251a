"""Slow, plain versions of the methods, written from their definitions, for the tests to compare with."""
