"""From a file of points to a map: the work of `scatterfit-legacy grid`. `job.map_file` takes the steps in order."""
