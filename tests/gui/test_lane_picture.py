import numpy as np

from gui.widgets.lane_picture import column_extremes, lane_picture


def text(picture):
    return ["".join(".#o"[cell] for cell in row) for row in picture]


def drawn(x, y):
    low, high = column_extremes(np.array(x, float), np.array(y, float), 6)
    return text(lane_picture(low[None], high[None], np.uint8([1]), (0, 5), 5))


def test_a_spike_within_one_column_shows_and_a_gap_stays_empty():
    x, y = [0, 1.2, 1.5, 1.8, 2.9, 4, 5.1, 6], [0.5, 0.5, 3.5, 0.5, 0.5, np.nan, 2.5, 2.5]
    assert drawn(x, y) == ["###...", ".#....", ".#...#", ".#....", "......"]


def test_a_line_from_outside_the_picture_is_cut_to_it():
    assert drawn([-10, 10], [1.5, 1.5]) == ["......", "######", "......", "......", "......"]
    assert drawn([-10, 10], [-3, -2]) == drawn([], []) == drawn([7, 9], [1, 1]) == ["......"] * 5


def test_a_lane_reaches_into_its_neighbour_only_where_it_may():
    lanes = (
        np.array([[0.0, 0.0], [0.9, 0.3]]),
        np.array([[0.7, 0.0], [0.9, 0.9]]),
        np.uint8([1, 2]),
        (0, 1),
        4,
    )
    assert text(lane_picture(*lanes)) == ["##", "#.", ".o", "oo"]
    assert text(lane_picture(*lanes, overlapping=True)) == ["##", "#o", "#o", "oo"]
