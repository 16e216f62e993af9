"""A run in, answers out: peaks, groups, densities, partitions, warnings and the headline."""
