"""The prior on partitions: its normalisers, and draws from it."""
