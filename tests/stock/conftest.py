"""Fixtures for stock folders."""

import pytest

from tests.stock import two_regions
from tests.stock.made_up import write_folder


@pytest.fixture
def folder(tmp_path):
    """The made-up stock's folder."""
    return write_folder(tmp_path / "stock")


@pytest.fixture
def regional(tmp_path):
    """The folder of the same stock as two regions."""
    return two_regions.write_folder(tmp_path / "regional")
