"""Tests against real Video4Linux drivers. They run only in the virtual machine of `.ci/guest`."""

import os
import subprocess

import pytest

if not os.environ.get("BACKCLOTH_GUEST"):
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture
def modprobe():
    """Load a driver with its options, for the length of one test."""
    loaded = []

    def load(driver, *options):
        subprocess.run(["modprobe", driver, *options], check=True)
        loaded.append(driver)

    yield load
    for driver in loaded:
        subprocess.run(["rmmod", driver], check=True)
