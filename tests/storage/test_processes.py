"""Identity across threads, processes and a cluster."""

import functools
import multiprocessing
import operator
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import measurand as md

# Python 3.12 warns of any fork in a process with threads, which the test runner has.
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")

METHODS = [m for m in ("fork", "spawn") if m in multiprocessing.get_all_start_methods()]


def check_pool(executor):
    x = md.uncertain(8, 0.5)
    total = sum(executor.map(operator.mul, [x] * 3, [1, 2, 3]))
    assert (total.value, total.u) == (48, 3)

    made = list(executor.map(md.uncertain, [5.0] * 8, [0.3] * 8))
    assert sum(made).u == pytest.approx(0.3 * 8**0.5)

    inputs = md.uncertain(2, 0.1, dof=5), md.uniform(3, 0.2)
    run = functools.partial(md.monte_carlo, operator.mul, *inputs, trials=300_000, rng=1)
    assert_array_equal(run(executor=executor).samples, run().samples)


def check_reduction(sums, gain):
    """Four sums of 100 values 2 ± 0.1, each times a gain of 1.5 ± 0.03."""
    assert sum(sums).u == pytest.approx(np.hypot(800 * 0.03, 1.5 * 0.1 * 20))
    assert (sum(sums) / gain).u == pytest.approx(0.1 * 20)
    assert_allclose(md.covariance(sums), 36 + np.eye(4) * 2.25)


@pytest.mark.parametrize("method", METHODS)
def test_process_pools(method):
    gain, raw = md.uncertain(1.5, 0.03), md.uncertain(np.full((4, 100), 2.0), 0.1)
    with ProcessPoolExecutor(2, multiprocessing.get_context(method)) as executor:
        check_pool(executor)
        check_reduction(list(executor.map(np.sum, gain * raw)), gain)


def test_dask_cluster():
    from dask.distributed import Client, LocalCluster

    gain, raw = md.uncertain(1.5, 0.03), md.uncertain(np.full((4, 100), 2.0), 0.1)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        assert os.getpid() not in client.run(os.getpid).values()
        parts = client.scatter(list(raw))
        scaled = client.map(operator.mul, parts, [client.scatter(gain, broadcast=True)] * 4)
        sums = client.gather(client.map(np.sum, scaled))
        check_reduction(sums, gain)
        assert (sums[0] - gain * raw[0].sum()).u == pytest.approx(0, abs=1e-12)
        check_pool(client.get_executor(pure=False))


def in_fork(function):
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe()
    child = context.Process(target=lambda: sender.send(function()))
    child.start()
    sender.close()
    try:
        assert receiver.poll(60), "the child hangs"
        return receiver.recv()
    finally:
        child.kill()
        child.join()


def test_inputs_made_in_two_forks_are_independent():
    difference = in_fork(lambda: md.uncertain(7, 0.3)) - in_fork(lambda: md.uncertain(5, 0.3))
    assert (difference.value, difference.u) == (2, pytest.approx(0.424264, abs=1e-6))


def test_an_input_inherited_by_a_fork_is_still_itself():
    x, block = md.uncertain(8, 0.5), md.uncertain([1, 2], 0.1)
    assert in_fork(lambda: 2 * x + block.sum()) == 2 * x + block.sum()


def test_a_fork_while_another_thread_writes():
    x, a, done = md.uncertain(1, 0.5), md.asarray(np.zeros(5000)), threading.Event()

    def write():
        while not done.is_set():
            a[0] = x
            md.dumps(a[:1] + a.u[0])

    writer = threading.Thread(target=write)
    writer.start()
    try:
        assert [in_fork(lambda: a[5] + x) for _ in range(10)] == [x] * 10
    finally:
        done.set()
        writer.join()


def test_threads_read_one_sum():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        total = sum(md.uncertain(1, 0.5) for _ in range(20_000))
        barrier = threading.Barrier(4)

        def read(k):
            barrier.wait()
            return (total + md.uncertain(0)).u if k % 2 else total.u

        with ThreadPoolExecutor(4) as executor:
            assert_allclose([*executor.map(read, range(4)), total.u], 70.7107, atol=1e-4)
    finally:
        sys.setswitchinterval(interval)


def test_threads_fill_one_array():
    x, filled = md.uncertain(1, 0.5), md.asarray(np.zeros(400))

    def fill(start):
        for k in range(start, 400, 4):
            filled[k] = k * x
            assert filled.u[k] == k / 2

    with ThreadPoolExecutor(4) as executor:
        list(executor.map(fill, range(4)))
    assert_array_equal(filled.u, np.arange(400) / 2)


def test_import_loads_nothing_optional_and_not_scipy():
    script = (
        "import sys, measurand as md; x = md.uncertain([1, 2], 0.1); str(x / x.sum())\n"
        "print([m for m in ('scipy', 'pandas', 'matplotlib', 'tqdm') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
