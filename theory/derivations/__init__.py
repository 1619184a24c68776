"""The derivations, one module a topic. Each starts from a model's equations."""
