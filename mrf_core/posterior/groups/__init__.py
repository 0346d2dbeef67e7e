"""From the sampler's partitions to the clusters that are reported."""
