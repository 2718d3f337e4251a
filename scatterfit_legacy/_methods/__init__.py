"""The classes, a module for each family."""
