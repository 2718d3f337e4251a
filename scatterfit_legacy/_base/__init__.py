"""What all the classes share."""
