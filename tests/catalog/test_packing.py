"""The packed layout is stored data: these words must never change."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.helpers import TARGETS, S, assert_close, assert_same_rotation, random_quats

import quatshade
from quatshade.catalog.maths import algebra

# Worked from the documented layout: index, then three codes of 512 + round(511 sqrt(2) c).
KNOWN = [
    ((0, 0, 0, 1), 0xE0080200),  # 3; 512, 512, 512
    ((0, 0, 0, -1), 0xE0080200),
    ((1, 0, 0, 0), 0x20080200),
    ((0, -1, 0, 0), 0x60080200),
    ((0, 0, S, S), 0xA00803FF),  # 2, the first of a tie; 512, 512, 1023
    ((0, 0, -S, S), 0xA0080001),  # 2; 512, 512, 1
    ((0.5, -0.5, 0.5, 0.5), 0x097DA769),  # 0; 151, 873, 873
    ((0.1, -0.7, 0.5, -0.5), 0x5B825F69),  # 1; 440, 151, 873
]
QUATS, WORDS = np.array([q for q, _ in KNOWN]), np.array([word for _, word in KNOWN], np.uint32)


def test_known_words_in_numpy():
    assert quatshade.pack32(QUATS).tolist() == WORDS.tolist()
    assert quatshade.pack32(np.roll(QUATS, 1, axis=1), order="wxyz").tolist() == WORDS.tolist()
    assert_same_rotation(quatshade.unpack32(WORDS), QUATS, 2e-3)
    assert quatshade.unpack32(WORDS[0]).tolist() == [0, 0, 0, 1]


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["textbook", "branchless", "running"])
@pytest.mark.parametrize("target", TARGETS)
def test_the_shaders_agree_with_numpy(target, variant):
    options = {
        "target": target,
        "variant": {"pack32": variant, "unpack32": "textbook" if variant == "textbook" else "branchless"},
    }
    q = np.vstack([QUATS, random_quats(100_000)])
    words = quatshade.run("pack32", q, **options)
    assert np.array_equal(words, quatshade.pack32(q))
    assert np.array_equal(words, quatshade.run("pack32", np.roll(q, 1, axis=1), order="wxyz", **options))
    unpacked = quatshade.run("unpack32", words, **options)
    assert_close(unpacked, quatshade.unpack32(words))
    assert unpacked[0].tolist() == [0, 0, 0, 1]


def test_a_round_trip_stays_within_the_documented_angle():
    q = random_quats(200_000)
    # Three half steps of 1 / (511 sqrt 2), and as much again three times over in the rebuilt component.
    limit = 2 * np.sqrt(12) * 0.5 / (511 * np.sqrt(2))
    assert algebra.angle_between(q, quatshade.unpack32(quatshade.pack32(q))).max() <= limit < np.radians(0.28)


@given(st.integers(0, 2**32 - 1))
def test_every_word_is_a_unit_quaternion(word):
    assert_close(np.linalg.norm(quatshade.unpack32(word)), 1, 1e-12)


@pytest.mark.parametrize("q", [[0, 0, 1], [0, 0, np.nan, 1]])
def test_bad_input(q):
    with pytest.raises(quatshade.InputError, match="finite and have shape"):
        quatshade.pack32(q)
