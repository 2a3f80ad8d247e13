import numba
import numpy as np

from mtcsc._kernels.jit import kernel


def test_a_kernel_runs_where_no_folder_is_writable(monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)

    @kernel
    def first(numbers):
        return numbers[0]

    assert first(np.array([7.0])) == 7
    assert first.stats.cache_path is None
