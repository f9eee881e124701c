"""The priors of a config as distributions: their densities, their draws, and their sites in a NumPyro model."""
