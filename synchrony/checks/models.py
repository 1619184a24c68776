"""The example models, which are in none of the papers, each from its model file."""

from dataclasses import replace

from synchrony.checks.check import Check
from synchrony.checks.own_model import verify_model
from theory.modelfile import load_model
from theory.topics import EXAMPLES


def run(seed: int) -> list[Check]:
    return [
        replace(check, name=f"{name}: {check.name}")
        for name in EXAMPLES
        for check in verify_model(load_model(name), {}, seed, noise_levels=False).checks
    ]
