import pytest

from tests.search.toys import FITS


@pytest.fixture
def fits():
    """The toy's fits in this process during the test."""
    FITS.clear()
    return FITS
