"""What the benchmarks share."""

import os
import sys
from pathlib import Path


def shared_data() -> Path:
    """The folder of real third-party files, which is not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        print("Skipped: this needs the real data in ../shared/data, which a clone lacks.")
        sys.exit(1 if os.environ.get("CI") == "true" else 0)
    return folder
