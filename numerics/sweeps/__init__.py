"""Sweeps: one run at every combination of some values, on this machine or on a Dask cluster."""
