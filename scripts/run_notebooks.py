"""Execute notebooks, and fail on an error or a warning. With --store, keep their outputs."""

import argparse
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from traitlets.config import Config


def run(path: Path, store: bool) -> bool:
    """Execute one notebook in an empty folder, and return whether it ran cleanly."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        resources = {"metadata": {"path": folder}}
        sockets = Config({"KernelManager": {"transport": "ipc", "ip": f"{folder}/kernel"}})
        client = NotebookClient(
            notebook,
            timeout=600,
            record_timing=False,
            coalesce_streams=True,  # or a cell's lines of print would be stored as separate boxes
            resources=resources,
            config=sockets,
        )
        try:
            client.execute()
        except CellExecutionError as error:
            print(f"{path.name} failed:\n{error}")
            return False
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    warnings = [output["text"] for output in outputs if output.get("name") == "stderr"]
    print(f"{path.name}: {''.join(warnings) or 'ok'}")
    if store:
        notebook.metadata.pop("widgets", None)
        nbformat.write(notebook, path)
    return not warnings


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="+", type=Path)
    parser.add_argument("--store", action="store_true")
    arguments = parser.parse_args()
    os.environ["CENSURA_PROGRESS"] = "0"  # whatever else reaches stderr is a warning
    with ProcessPoolExecutor(2) as pool:
        passed = list(pool.map(partial(run, store=arguments.store), arguments.notebooks))
    sys.exit(not all(passed))
