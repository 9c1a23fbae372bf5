"""Makes ``pytest --nbval`` verify the chapters, and runs the examples in taxcore/ and docs/."""

import os

import pytest
from kit import stored
from kit.compare import Printed


def pytest_configure(config):
    os.environ["TAXCORE_VERIFY"] = "1"  # kernels inherit it: figures are compared, never written
    if not config.option.nbval_kernel_name:
        config.option.nbval_current_env = True


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.suffix == ".ipynb":
            item.sanitize = lambda value: Printed(value) if isinstance(value, str) else value
            if reason := stored.missing_data(item.path):
                item.add_marker(pytest.mark.skip(reason=reason))
