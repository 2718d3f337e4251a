"""Folds and scores: the one engine for held-out nodes."""
