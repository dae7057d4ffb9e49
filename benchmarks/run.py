"""Print the benchmark as a Markdown table."""

import argparse
import os
import platform
from importlib import import_module

import pages

PARTS = ["peers", "bayes", "lots", "composed", "reading", "memory", "release", "commands"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=PARTS, help="by default, all")
    parser.add_argument("--write", action="store_true", help="put the figures into the manual")
    arguments = parser.parse_args()
    # A thread that waits for work spends CPU time too. R and the workers inherit these.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print(pages.HEAD)
    for part in arguments.parts or PARTS:
        rows = []
        for row in import_module(part).rows():
            rows.append(row)
            print(row, flush=True)
        if arguments.write:
            pages.write(part, rows)
