from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pycmi.sampling.blas import SingleThreaded


# OpenMP keeps a setting for each thread, as MKL does, and OpenBLAS when it is built on OpenMP.
@pytest.mark.parametrize("api", ["blas", "openmp"])
def test_overlapping_holders_each_get_one_thread_and_leave_the_users_setting(api):
    if api == "openmp":
        pytest.importorskip("sklearn")

    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == api}

    hold = SingleThreaded(api)
    with threadpool_limits(3, api), ThreadPoolExecutor(1) as other:
        other.submit(threadpool_limits, 3, api).result()
        if threads() != {3}:
            pytest.skip("there are no threads to limit")
        with hold:
            other.submit(hold.__enter__).result()
            assert threads() == {1}
        assert other.submit(threads).result() == {1}
        other.submit(hold.__exit__).result()
        assert threads() == other.submit(threads).result() == {3}
