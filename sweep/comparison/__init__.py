"""Which arm wins, by how much and how surely: from stored runs to a verdict and its tables."""
