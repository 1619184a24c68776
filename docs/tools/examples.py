"""Run the examples in the README and the tutorials: each page's blocks in order, in an empty folder of its own.

``python`` and ``sh`` blocks are run. A ``toml`` block whose first line is ``# NAME.toml`` is saved under that name.
"""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[2]
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "MPLBACKEND": "Agg",
}


def commands(page: Path, folder: Path) -> list[list[str]]:
    """A page's Python blocks are one program, which runs after its shell blocks."""
    shell, python = [], []
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S):
        if language == "toml" and (name := re.match(r"# ([\w.-]+\.toml)\n", code)):
            (folder / name[1]).write_text(code, encoding="utf-8")
        elif language in ("sh", "python"):
            (shell if language == "sh" else python).append(code)
    return [["bash", "-euo", "pipefail", "-c", code] for code in shell] + [
        [sys.executable, "-c", "\n".join(python)]
    ] * bool(python)


def passes(page: Path) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        steps = commands(page, Path(folder))
        for command in steps:
            done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
            if done.returncode:
                print(f"{page.name} failed:\n{command[-1]}\n{done.stdout}{done.stderr}")
                return False
    print(f"{page.name}: {len(steps)} examples ran")
    return bool(steps)


if __name__ == "__main__":
    pages = [Path(name) for name in sys.argv[1:]] or [ROOT / "README.md", *sorted(ROOT.glob("docs/tutorials/*.md"))]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        sys.exit(not all(list(pool.map(passes, pages))))
