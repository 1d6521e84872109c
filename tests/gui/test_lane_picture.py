import numpy as np

from gui.widgets.lane_picture import draw_line


def drawn(x, y):
    picture = np.zeros((5, 6), np.uint8)
    draw_line(picture, np.array(x, float), np.array(y, float), 1)
    return ["".join(".#"[cell] for cell in row) for row in picture]


def test_a_spike_within_one_column_shows_and_a_gap_stays_empty():
    x, y = [0, 1.2, 1.5, 1.8, 2.9, 4, 5.1, 6], [0.5, 0.5, 3.5, 0.5, 0.5, np.nan, 2.5, 2.5]
    assert drawn(x, y) == ["###...", ".#....", ".#...#", ".#....", "......"]


def test_a_line_from_outside_the_picture_is_cut_to_it():
    assert drawn([-10, 10], [1.5, 1.5]) == ["......", "######", "......", "......", "......"]
    assert drawn([-10, 10], [-3, -2]) == drawn([], []) == drawn([7, 9], [1, 1]) == ["......"] * 5
