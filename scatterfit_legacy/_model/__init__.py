"""The fitted model: how it is fitted, evaluated, checked and stored."""
