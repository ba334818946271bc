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
