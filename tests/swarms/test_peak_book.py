import numpy as np
from numpy.testing import assert_array_equal

from optuna_glowworm.swarms.peak_book import PeakBook


def wells(x):
    return (x[:, 0] ** 2 - 1) ** 2 + 0.01 * x[:, 0]


def book_of(*points):
    book, x = PeakBook(np.array([4.0]), gap=0.01), np.array(points)[:, None]
    book.add(x, wells(x))
    return book


def test_the_best_of_close_entries_stays():
    assert_array_equal(book_of(1.01, 1.0, -1.0).x.ravel(), [-1, 1])


def test_a_survey_drops_an_entry_on_a_slope_and_is_not_repeated():
    book = book_of(-1.0, 1.0, 1.4)
    book.judge(wells(book.probes(limit=100)))
    assert_array_equal(book.x.ravel(), [-1, 1])
    assert len(book.probes(limit=100)) == 0


def test_a_survey_keeps_to_its_limit():
    assert len(book_of(-1.0, 1.0, 1.4, -1.5).probes(limit=7)) == 6


def test_a_new_best_point_replaces_the_nearest_entry():
    book = book_of(-1.2, 1.0)
    book.improve(np.array([-1.0]), -0.01)
    assert_array_equal(book.x.ravel(), [-1, 1])
