"""Running any mixture's chains: seeds, cores, clusters, progress and checkpoints."""
