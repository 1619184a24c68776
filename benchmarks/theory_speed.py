"""How long ``derive``, ``verify`` and ``partition`` take, each as a whole command in a new process."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import SHARED, print_machine, print_table, run_process

from theory.topics import EXAMPLES, TOPICS


def command(*words: object, cache: str | None = None) -> tuple[float, float]:
    folders = {"SYNCHRONY_CACHE": cache, "NUMBA_CACHE_DIR": cache} if cache else {}
    return run_process("-m", "synchrony", *words, env=folders)


def derivations(folder: Path) -> Iterator[list[object]]:
    for topic in (*TOPICS, *EXAMPLES):
        yield [f"`derive {topic}`", command("derive", topic)[0], *command("derive", topic, "--out", folder / topic)]


def checks(folder: Path) -> Iterator[list[object]]:
    for words in ["verify"], ["verify", "negative-binomial"]:
        first, later = (command(*words, cache=str(folder / words[-1])) for _ in range(2))
        yield [f"`{' '.join(words)}`", first[0], *later]


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        print_table(["Command", "Markdown, s", "All formats and figures, s", "Peak MB"], derivations(Path(name)))
        print_table(
            ["Command", "First run, with compilation, s", "Later runs, s", "Peak MB"], checks(Path(name, "cache"))
        )
    if (budmoth := SHARED / "data" / "larch-budmoth.csv").exists():
        row = ["`partition`, 135 sites over 38 years, 1,000 resamples", *command("partition", budmoth, "--wide")]
        print_table(["Command", "Seconds", "Peak MB"], [row])


if __name__ == "__main__":
    main()
