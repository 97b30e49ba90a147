"""Run the tutorials from top to bottom, each in a fresh kernel of this Python. The exit status is 1 if any fails.

python notebooks/execute.py [--write] [NOTEBOOK ...]
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

SECONDS_PER_CELL = 1800


def execute(file: Path, write: bool) -> None:
    notebook = nbformat.read(file, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        sockets = {} if sys.platform == "win32" else {"transport": "ipc", "ip": f"{folder}/kernel"}
        # With no folders to search, the only kernel is this interpreter's.
        kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **sockets)
        client = NotebookClient(notebook, kernel, timeout=SECONDS_PER_CELL, record_timing=False, coalesce_streams=True)
        client.execute(cwd=str(file.parent), cleanup_kc=True)
    if write:
        for cell in notebook.cells:
            if cell.cell_type == "code":  # standard error holds progress and notices, which depend on the machine
                cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        notebook.metadata["language_info"] = {"name": "python"}
        nbformat.write(notebook, file)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="default: all in this folder")
    parser.add_argument("--write", action="store_true", help="store the new outputs in each notebook that runs through")
    options, status = parser.parse_args(), 0
    for file in options.notebooks or sorted(Path(__file__).parent.glob("*.ipynb")):
        began = time.monotonic()
        try:
            execute(file, options.write)
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            print(f"{file.name} FAILED\n{error}", flush=True)
            status = 1
        else:
            print(f"{file.name} ran in {time.monotonic() - began:.0f} s", flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
