"""What is particular to AdaptiveSpline. The shared tests run on it too."""
