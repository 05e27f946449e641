import pandas as pd
import pytest

import geogis


def test_the_height_panel_shows_the_heights_that_the_reduction_converted():
    profile = pd.DataFrame(
        {"distance": [0, 900], "cota": [1000, 2000], "height_used": [304.8, 609.6], "bouguer": 1.0}
    )
    axes = geogis.plot_profile(profile).axes[0]
    assert list(axes.lines[0].get_ydata()) == pytest.approx([304.8, 609.6])
