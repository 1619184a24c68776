"""A simulated survey of flies and beetles in a poultry house, and its generator."""
