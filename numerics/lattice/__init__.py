"""Coupled map lattices: any map from `theory`, with dispersal between neighbouring cells."""
