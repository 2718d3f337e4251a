"""Users' arrays, labels and options, turned into plain checked arrays."""
