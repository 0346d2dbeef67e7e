import gc
import os
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_configure():
    """The collector would go through the libraries' objects again and again."""
    gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real third-party files, which is not part of the repository."""
    if not SHARED_DATA.is_dir():
        reason = "needs the real data in ../shared/data, which a clone does not include"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return SHARED_DATA
