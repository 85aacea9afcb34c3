import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """A folder of real weather, meter and tariff files, which are not part of the project."""
    folder = Path(os.environ.get("SUNFRONT_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real data files: set SUNFRONT_TEST_DATA")
    return folder
