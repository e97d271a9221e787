import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.too_slow],
)
# A difference between versions of a library shows in the first few examples.
settings.register_profile("brief", settings.get_profile("seeded"), max_examples=15)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))

# A test that uses one of these needs no mark of its own.
SLOW_FIXTURES = {"browser", "has_tex", "mypy_report", "published", "site"}


@pytest.hookimpl(tryfirst=True)  # before `-m` looks at the marks
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES & set(getattr(item, "fixturenames", [])):
            item.add_marker(pytest.mark.slow)
