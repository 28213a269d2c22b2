"""The Slurm scripts that hpcwind ships, and the logs that they leave."""

from tests.support.commands import ROOT

SCRIPTS = ROOT / "slurm"


def logs(folder):
    return "".join(log.read_text() for log in folder.glob("slurm-*.out"))
