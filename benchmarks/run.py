"""Print the benchmark as a Markdown table. Arguments choose parts, such as bayes or reading."""

import os
import platform
import sys
from importlib import import_module

if __name__ == "__main__":
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | censura | Peers | Result | Aim |\n|---|---|---|---|---|")
    for part in sys.argv[1:] or ["classical", "bayes", "reading", "commands"]:
        for row in import_module(part).rows():
            print(f"| {' | '.join(row)} |", flush=True)
