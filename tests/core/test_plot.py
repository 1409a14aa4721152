import numpy as np
import pytest

import streamdecomp as sd


@pytest.mark.parametrize("garbled", [1e19, -1.7e308])
@pytest.mark.parametrize(("at", "back"), [(0, 0), (1, 0), (100, 0), (100, 5)])
def test_one_garbled_row_flattens_no_panel(at, back, garbled, tmp_path):
    times = np.arange(200.0)
    values = 20 + np.sin(times * np.pi / 12) + np.random.default_rng(0).normal(0, 0.1, 200)
    times[at] -= back
    values[at] = garbled
    figure = sd.Decomposer(24).update_many(times, values).plot(tmp_path / "parts.png")
    assert max(np.ptp(ax.get_ylim()) for ax in figure.axes) < 50
