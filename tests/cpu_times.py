"""`pytest --cpu --durations N` ranks tests by CPU time, which hardly changes with the load.

A process that a test starts is counted when it ends, and so a shared server at the last teardown.
"""

import os

import pytest


def _spent_s():
    return sum(os.times()[:4])


class CpuTimes:
    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self):
        self._counted_s = _spent_s()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self):
        report = yield
        before_s, self._counted_s = self._counted_s, _spent_s()
        report.duration = self._counted_s - before_s
        return report


def pytest_addoption(parser):
    parser.addoption("--cpu", action="store_true", help="durations are CPU times, with children")


def pytest_configure(config):
    if config.getoption("cpu"):
        config.pluginmanager.register(CpuTimes())
