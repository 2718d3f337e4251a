"""Workspaces and pickles that earlier releases saved."""
