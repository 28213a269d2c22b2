import json
import os
import subprocess
import sys
import time

import pytest

from hpcwind.race.storage.lock import FolderBusyError, FolderLock


def test_a_folder_has_one_owner_until_it_leaves_or_dies(tmp_path):
    with (
        FolderLock(tmp_path),
        pytest.raises(FolderBusyError, match=f"process {os.getpid()}"),
        FolderLock(tmp_path),
    ):
        pass
    die = "import pathlib, hpcwind.race.storage.lock as lock; lock.FolderLock(pathlib.Path()).__enter__()"
    subprocess.run([sys.executable, "-c", die], check=True, cwd=tmp_path)
    assert list(tmp_path.glob(".lock/*"))
    with FolderLock(tmp_path):
        assert FolderLock(tmp_path).owner()
    assert not list(tmp_path.iterdir())


def test_an_owner_on_another_machine_counts_until_it_falls_silent(tmp_path):
    (tmp_path / ".lock").mkdir()
    (tmp_path / ".lock" / "0").write_text(json.dumps({"machine": ["node7", ""], "pid": 1, "born": 0}))
    assert FolderLock(tmp_path).owner() == "process 1 on node7"
    os.utime(tmp_path / ".lock" / "0", (0, time.time() - 100))
    assert FolderLock(tmp_path).owner() is None
