import warnings

import numpy as np
import pymoo.util
import pytest

from sunfront.moo.searches.seeding import seeded


def test_a_pymoo_that_cannot_be_seeded_is_warned_of(monkeypatch):
    with warnings.catch_warnings(action="error"), seeded(1):
        pass
    monkeypatch.setattr(pymoo.util, "np", np)
    with pytest.warns(UserWarning, match="other designs for the same seed"), seeded(1):
        pass
