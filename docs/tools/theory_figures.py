"""Redraw the figures of the tutorials on models, and of the page on the causes of synchrony."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import theory

DOCS = Path(__file__).parents[1]


def example(page: str, language: str) -> str:
    """A page's first block in a language."""
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text(encoding="utf-8"), re.M | re.S)[0]


def save(name: str, data: bytes) -> None:
    (DOCS / "figures" / f"{name}.png").write_bytes(data)


host = theory.parse_model(example("tutorials/own-model.md", "toml"))
save(
    "own-model-correlation", theory.derive(host, {"dispersal.H": 0.1, "dispersal.P": 0.6}).figures()["correlation.png"]
)
with tempfile.TemporaryDirectory() as folder:
    for name, words in {
        "verify-noise": ["-m", "synchrony", "verify", "negative-binomial", "--out", "verify-noise.png"],
        "partition": ["-c", example("partition.md", "python")],
    }.items():
        subprocess.run([sys.executable, *words], cwd=folder, check=True)
        save(name, Path(folder, f"{name}.png").read_bytes())
