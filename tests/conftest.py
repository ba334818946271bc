import os

import pytest


def _refuse_skip(report):
    """Tests skip without Chromium, TeX or Storm. CI installs these, so there a skip is a fault."""
    if report.skipped and os.environ.get("RPGT_NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))


@pytest.fixture
def dask_executor():
    """A real cluster of two processes, on loopback."""
    distributed = pytest.importorskip("distributed")
    # Even without a dashboard the scheduler serves HTTP, on a fixed port unless it is given another.
    local = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client.get_executor()
