"""Fixtures for stock folders."""

import pytest

from tests.stock.made_up import write_folder


@pytest.fixture
def folder(tmp_path):
    """The made-up stock's folder."""
    return write_folder(tmp_path / "stock")
