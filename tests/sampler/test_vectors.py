"""The field's own logarithm and exponential."""

import numpy as np
import pytest

from poisson_bart.sampler.field import vectors
from poisson_bart.sampler.jit.simd import SINGLES, WIDTH


def test_the_vector_logarithm_is_that_of_numpy():
    numbers = np.exp(np.random.default_rng(0).uniform(-300, 300, 10_000))
    found = np.concatenate([vectors.logarithm(lanes) for lanes in numbers.reshape(-1, WIDTH)])
    assert found == pytest.approx(np.log(numbers), abs=1e-12)


def test_the_vector_exponential_is_that_of_numpy():
    logs = np.random.default_rng(0).uniform(-60, 60, 10_000).astype(np.float32)
    found = np.concatenate([vectors.exponential(lanes) for lanes in logs.reshape(-1, SINGLES)])
    assert found == pytest.approx(np.exp(logs.astype(float)), rel=3e-7, abs=0)
