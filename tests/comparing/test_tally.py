"""What every comparison shares."""

import numpy as np

from quatshade.comparing.examples import Example
from quatshade.comparing.tally import Region, Tally, measure, worst_row


def test_no_metric_can_pass_a_result_that_is_not_finite():
    got = np.array([[1, 2], [1, np.nan], [1, np.inf], [0, 0]])
    errors = measure(lambda got, expected: expected[:, 0] / got[:, 0], got, np.zeros((4, 2)))
    assert errors.tolist() == [0, np.inf, np.inf, np.inf]


def test_a_tally_keeps_the_worst_row_and_the_first_failure_over_all_batches():
    tally = Tally(bound=1)
    for name, errors in {"a": [0, 1], "b": [0, 2, 5], "c": [5, 3]}.items():
        tally.add(np.array(errors, float), lambda row, name=name: (name, row))
    assert (tally.count, tally.max_error, tally.worst, tally.first_failure) == (7, 5, ("b", 2), ("b", 1))
    assert worst_row(np.array([9.0, 0, 0]), among=np.array([False, True, True])) == 1


def test_a_region_counts_only_ordinary_inputs_towards_its_share():
    region, labels = Region(ordinary="random"), np.array(["special", "random", "random"], object)
    region.add(np.array([True, True, False]), labels, np.radians([10, 20, 30]))
    region.add(np.zeros(3, bool), labels, np.zeros(3))
    assert (region.cases, region.how_often()) == (["special"], "on 25% of random inputs")
    assert np.allclose([region.lowest_degrees, region.highest_degrees], [10, 20])


def test_an_example_shows_structs_whole_numbers_and_several_results():
    inputs = {"pose": {"r": np.float32([0.1, -0.0])}, "n": np.uint32(2**32 - 1)}
    assert Example.of("", inputs, (np.nan, np.eye(2)), (1.5, np.eye(2))).lines() == [
        "input     pose = {r = (0.1, 0)}, n = 4294967295",
        "result    NaN, rows ((1, 0), (0, 1))",
        "expected  1.5, rows ((1, 0), (0, 1))",
    ]
