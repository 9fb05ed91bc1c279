"""The sampler `model`: a Gaussian process over single runs chooses each run."""
