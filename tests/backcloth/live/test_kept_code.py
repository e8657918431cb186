import os
import time

import pytest

from backcloth.live.kept_code import KEPT_S, KeptCode


@pytest.fixture
def first(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    kept = KeptCode(6359)
    kept.save()
    return kept


def test_a_restart_on_the_same_port_has_the_same_code(first, tmp_path):
    assert KeptCode(6359).code == first.code != KeptCode(6360).code
    assert (tmp_path / "backcloth/code-6359").stat().st_mode & 0o077 == 0


def test_an_old_code_is_not_used_again(first, tmp_path):
    os.utime(tmp_path / "backcloth/code-6359", (0, time.time() - KEPT_S - 1))
    assert KeptCode(6359).code != first.code


def test_a_folder_that_cannot_be_written_costs_only_the_memory(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "file"))
    kept = KeptCode(6359)
    kept.save()
    assert KeptCode(6359).code != kept.code


def test_the_users_own_code_is_not_written_down(first):
    KeptCode(6359, "my secret").save()
    assert KeptCode(6359).code == first.code
