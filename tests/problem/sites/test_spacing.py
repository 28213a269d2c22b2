import numpy as np
import pytest

from hpcwind.problem.sites.spacing import Spacing
from hpcwind.verifier.rules import too_close_together
from tests.support.cases import tiny


@pytest.mark.parametrize("spacing_m", [0.01, 300, 1234.5])
def test_the_verifiers_spacing_lies_between_the_relaxed_and_the_strict(spacing_m):
    case, rng, centre = (
        tiny(layout__min_spacing_m=spacing_m),
        np.random.default_rng(0),
        np.array([[431e3, 6120e3]]),
    )
    angles, radii = rng.uniform(0, 7, 5000), spacing_m + rng.uniform(-4e-6, 2e-6, 5000)
    ring = centre + np.column_stack([np.cos(angles), np.sin(angles)]) * radii[:, None]
    relaxed, strict = (
        kind(case.layout).conflicts(centre - case.origin, ring - case.origin)
        for kind in (Spacing.relaxed, Spacing.strict)
    )
    verifiers = too_close_together(case, centre, ring)
    assert (relaxed <= verifiers).all() and (verifiers <= strict).all()
    assert 0 < relaxed.sum() < verifiers.sum() < strict.sum() < len(ring)
