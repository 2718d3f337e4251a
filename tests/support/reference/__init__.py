"""Reference implementations: slow, plain versions of the methods, written from their definitions."""
