"""Tables as users save them."""

from hpcwind import load_case
from tests.support.cases import write_case


def saved(folder, text, encoding="utf-8", name="table.csv"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def with_curve(folder, text):
    saved(folder, text)
    return load_case(write_case(folder, turbine={"rotor_diameter_m": 100, "curve": {"file": "table.csv"}}))
