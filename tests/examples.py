"""Input that several test modules share."""

HOST_FILE = """name = "Self-limited host with a parasitoid"
kind = "map"
[parameters]
lambda = 2.0
a = 1.0
k = 0.5
[equations]
H = "lambda * H * exp(-a * P) / (1 + k * H)"
P = "H * (1 - exp(-a * P))"
"""
