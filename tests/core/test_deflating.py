"""Means are compressed by wrfpost itself, into streams that any zlib must read."""

import zlib

import numpy as np
import pytest

from wrfpost.extraction.writer import _deflated


@pytest.mark.parametrize("size", [1, 5000, 140_000])
@pytest.mark.parametrize("noisy", ["0000", "1100", "0110", "1111"])
def test_zlib_reads_back_every_byte_and_only_noise_takes_its_full_room(size, noisy):
    planes = np.random.default_rng(0).integers(0, 256, (4, size), np.uint8)
    planes[[flag == "0" for flag in noisy]] = 7
    stream = _deflated(planes)
    assert zlib.decompress(stream) == planes.tobytes()
    assert len(stream) < (noisy.count("1") + 0.1) * size + 100
