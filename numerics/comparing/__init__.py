"""A survey against a model that is sampled at the same sites."""
