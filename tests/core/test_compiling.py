import os
import subprocess
import sys

import numba
import numpy as np

from mtcsc._kernels import jit


def test_a_kernel_runs_where_no_folder_is_writable(monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)

    @jit.kernel
    def first(numbers):
        return numbers[0]

    assert first(np.array([7.0])) == 7
    assert first.stats.cache_path is None


def test_a_change_in_any_folder_of_kernels_renews_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "__file__", str(tmp_path / "jit.py"))
    source = tmp_path / "paper" / "algorithm.py"
    source.parent.mkdir()
    digests = set()
    for text in ("before", "after"):
        source.write_text(text)
        digests.add(jit._sources_digest.__wrapped__())
    assert len(digests) == 2


def test_the_kernels_also_run_as_plain_python():
    code = "import mtcsc; print(mtcsc.repair(range(5), [0, 1, 90, 3, 4], max_speed=2).values)"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed == "[0. 1. 2. 3. 4.]\n"
