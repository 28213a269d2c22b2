"""Programs named `gams` and `baron` that answer in the real ones' file formats, as a script tells them.

The design that they report is the starting point in the model's file.
"""

import json
import os
import re
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def install(folder, **script):
    """The environment in which a run finds them."""
    (folder / "bin").mkdir()
    for name in ("gams", "baron"):
        code = f"import sys; sys.path.insert(0, {str(ROOT)!r}); from {__name__} import {name}; {name}()"
        (folder / "bin" / name).write_text(f"#!{sys.executable}\n{code}\n")
        (folder / "bin" / name).chmod(0o755)
    return {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}", "STAND_IN": json.dumps(script)}


def gams():
    script, options = json.loads(os.environ["STAND_IN"]), dict(a.split("=") for a in sys.argv if "=" in a)
    if sys.argv[1] != "model.gms":  # Pyomo's trial model, or its question for the version
        sys.exit(script.get("trial_exit", 0))
    folder = Path(options["curdir"])
    model = (folder / "model.gms").read_text()
    assert "option minlp=antigone;" in model and re.search(r"optcr=\S+, reslim=\d+, threads=1;", model)
    levels = dict(re.findall(r"^(\w+)\.l = (\S+);", model, re.MULTILINE))
    rows = [
        f"{name} {levels.get(name, 0)} 0"
        for name in re.findall(r"^put (\w+) ' ' \w+\.l", model, re.MULTILINE)
    ]
    (folder / "results.dat").write_text("\n".join(["SYMBOL : LEVEL : MARGINAL", *rows]))
    figures = {
        "SOLVESTAT": script["solver"],
        "MODELSTAT": script["model"],
        "OBJEST": script.get("bound", "NA"),
        "OBJVAL": script.get("npv", "NA"),
    }
    figures |= dict.fromkeys(["NUMVAR", "NUMEQU", "NUMDVAR", "NUMNZ", "ETSOLVE"], 1)
    (folder / "resultsstat.dat").write_text(
        "\n".join(["SYMBOL : VALUE", *(f"{k} {v}" for k, v in figures.items())])
    )
    (folder / "output.lst").touch()
    sys.exit(script.get("exit", 0))


def baron():
    script, model = json.loads(os.environ["STAND_IN"]), Path(sys.argv[1]).read_text()
    print("BARON version 24.5.8. Built: LNX-64")
    if "EpsR" not in model:  # Pyomo's question for the version
        return None
    if script.get("demo"):
        return print("Licensing error: the model is too large for the demo")
    results, times = (Path(re.search(rf'{key}: "(.*)";', model)[1]) for key in ("ResName", "TimName"))
    ends = f"{script.get('npv', -1e51)} {script.get('bound', 1e51)}"
    times.write_text(f"problem 9 9 9 9 {ends} {script['solver']} {script['model']} 0 1 1 1 0.1 0.1\n")
    lines = ["  *** Normal completion ***"]
    if "npv" in script:
        point = re.findall(r"^(\w+): (\S+);", model.partition("STARTING_POINT{")[2], re.MULTILINE)
        lines += [
            "",
            "",
            f">>> Objective value is: {script['npv']}",
            ">>> Corresponding solution vector is:",
            "Variable no. Value",
        ]
        lines += [f">>> {number} {value}" for number, (_, value) in enumerate(point, 1)]
        lines += ["", "", "The best solution found is:", "", "variable xlo xbest xup"]
        lines += [f"{name} 0 {value} 1" for name, value in point]
    return results.write_text("\n".join([*lines, "", ""]))
