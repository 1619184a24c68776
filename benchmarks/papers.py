"""The time and peak memory of rerunning each paper at full size. Name papers to run only those."""

import sys
import tempfile

from harness import print_machine, print_table, run_process

from synchrony.cli.reproduce import PAPERS


def rerun(paper: str) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        return [paper, *run_process("-m", "synchrony", "reproduce", paper, "--out", folder)]


if __name__ == "__main__":
    print_machine()
    run_process("-m", "synchrony", "simulate", "bjornstad2001-spiral")  # compiles the shared kernels
    print_table(["synchrony reproduce", "Wall s", "Peak MB (target: under 2,000)"], map(rerun, sys.argv[1:] or PAPERS))
