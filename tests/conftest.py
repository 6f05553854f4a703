import pytest
import scipy.linalg  # noqa: F401  (the limit reaches only a BLAS that is already loaded)
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    """The tests run on every core at once, where BLAS's own threads only wait for each other."""
    with threadpool_limits(1):
        yield
