import numpy as np
import pytest

from thetatheta.core.symmetry import even_parts, evenly_spread


@pytest.mark.parametrize("stride", [0, 1, 2, 3, 8, 50])
def test_thinning_picks_the_same_places_from_either_end(stride):
    for size in range(1, 60):
        places = np.arange(size)[evenly_spread(size, stride)]
        assert places.size >= max(size // (stride + 1) - 1, 1)
        assert np.array_equal(places, size - 1 - places[::-1])


@pytest.mark.parametrize("count", range(1, 9))
def test_parts_cover_every_place_and_mirror_each_other(count):
    for size in range(count, 60):
        starts, stops = even_parts(size, count)
        assert starts[0] == 0 and stops[-1] == size and np.ptp(stops - starts) <= 1
        assert set(stops[:-1] - starts[1:]) <= {0, 1}
        assert np.array_equal(stops - starts, (stops - starts)[::-1])
