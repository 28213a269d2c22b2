import json

from hpcwind import load_case
from hpcwind.jobs.run.given import Given
from hpcwind.model.model import Model
from hpcwind.race.storage.checkpoint_format import checkpoint_from, stored_state
from hpcwind.solvers.bounds.plain import plain_ceilings
from hpcwind.solvers.decomposition.ledger import Ledger
from tests.support.commands import ROOT

STORED = ROOT / "tests" / "stored"


def as_json(value):
    return json.loads(json.dumps(value))


def within(written, released):
    """The written value, less the keys that were added to its version later."""
    if isinstance(released, dict):
        return {key: within(written[key], value) for key, value in released.items()}
    if isinstance(released, list):
        return [within(*pair) for pair in zip(written, released, strict=True)]
    return written


def test_a_released_checkpoint_is_written_back_as_it_was():
    state = json.loads((STORED / "v5" / "run" / "checkpoint.json").read_text())["state"]
    checkpoint = checkpoint_from(state, version=5)
    assert within(as_json(stored_state(checkpoint)), state) == state
    assert (
        within(as_json(Given.in_checkpoint(state["given"]).stored_form()), state["given"]) == state["given"]
    )

    model = Model.of(load_case(STORED / "v1" / "case.yaml"))
    ledger = Ledger(model, 0.0, plain_ceilings(model))
    saved = state["ledgers"]["decomposition"]
    ledger.restore(saved)
    written = as_json(ledger.snapshot())
    assert sorted(written.pop("subtrees"), key=lambda each: json.dumps(each, sort_keys=True)) == sorted(
        saved.pop("subtrees"), key=lambda each: json.dumps(each, sort_keys=True)
    )
    assert within(written, saved) == saved
