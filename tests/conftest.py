import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder that holds `paper/` and `field/`."""
    if not os.environ.get("MTCSC_DATA"):
        pytest.skip("MTCSC_DATA does not name the folder of public data")
    return Path(os.environ["MTCSC_DATA"]).resolve()
