import io

import numpy as np
import pytest
from PIL import Image

from hpcwind.problem.outcome.progress import Milestone
from hpcwind.report.flow import wind_map
from hpcwind.report.history import history_plot
from hpcwind.report.scale import Scale
from tests.support.cases import tiny
from tests.support.reading import TURBINE


def test_every_tick_stands_where_its_text_says():
    random = np.random.default_rng(0)
    for _ in range(200):
        low = random.choice([0, -1, 6.1e6]) * random.random()
        scale = Scale(low, low + 10 ** random.uniform(-4, 5), 500, 20)
        pixels, texts = zip(*scale.ticks(60), strict=True)
        assert len(set(texts)) == len(texts) > 1 and "-0" not in texts
        assert pixels == pytest.approx(scale.at(list(map(float, texts))), abs=0.11)


def test_the_history_leaves_out_what_was_not_yet_known():
    plot = history_plot([Milestone(1, None, 9e6), Milestone(2, 5e6, 9e6), Milestone(3, 6e6, 6e6)], until=4)
    (_, _, bounds), (_, _, npvs) = plot.lines
    assert npvs == [[plot.x.at(2), plot.y.at(5)], [plot.x.at(3), plot.y.at(6)]]
    assert len(bounds) == 3 and bounds[0][1] < bounds[-1][1] == npvs[-1][1]
    assert history_plot([Milestone(0, 0.0, 0.0)], until=0).y.ticks(36)
    assert history_plot([], 1) is history_plot([Milestone(1, None, None)], 1) is None


def test_on_the_map_the_wake_lies_behind_its_turbine():
    drawn = wind_map(tiny(turbine=TURBINE), turbines := np.array([[0.0, 0], [5000, 1300]]))
    image, angle = Image.open(io.BytesIO(drawn.png)).convert("L"), np.radians(drawn.direction_deg)

    def lightness(east, north):
        left = (drawn.x.at(east) - drawn.x.start) / (drawn.x.end - drawn.x.start)
        down = (drawn.y.at(north) - drawn.y.end) / (drawn.y.start - drawn.y.end)
        return image.getpixel((int(left * image.width), int(down * image.height)))

    upwind = 200 * np.array([np.sin(angle), np.cos(angle)])
    assert all(lightness(*place - upwind) < 200 < 240 < lightness(*place + upwind) for place in turbines)
    (west, south), (east, north) = drawn.turbines
    assert (east - west) / (south - north) == pytest.approx(5000 / 1300, rel=0.01)
