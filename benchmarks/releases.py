"""An earlier commit, to measure side by side with the working tree."""

import atexit
import functools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


@functools.cache
def versions() -> dict[str, Path]:
    """Each version's name and the folder with its package: this one, and the commit in $HPCWIND_BESIDE."""
    found = {"this tree": ROOT}
    if commit := os.environ.get("HPCWIND_BESIDE"):
        folder = Path(tempfile.mkdtemp(prefix="hpcwind-beside-"))
        atexit.register(shutil.rmtree, folder)
        archive = subprocess.run(
            ["git", "archive", commit, "hpcwind"], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
        # Python looks in the current folder first, so these run that commit's code.
        for command in (["compileall", "-q", "hpcwind"], ["hpcwind", "doctor", "--compile"]):
            subprocess.run([sys.executable, "-m", *command], cwd=folder, capture_output=True, check=True)
        found[commit] = folder
    return found
