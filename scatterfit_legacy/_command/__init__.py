"""The scatterfit-legacy command."""
