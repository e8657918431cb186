import errno
import json
from pathlib import Path

import pytest

from backcloth.errors import UserError
from backcloth.settings.model import Settings
from backcloth.settings.output_files import check_outputs, write_stats

OUTPUTS = ["record", "stats", "report"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.mp4").write_text("precious")
    Path("sub").mkdir()


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("name", ["in.mp4", "sub/../in.mp4", "soft.mp4", "hard.mp4"])
def test_the_source_is_never_an_output(output, name):
    Path("soft.mp4").symlink_to("in.mp4")
    Path("hard.mp4").hardlink_to("in.mp4")
    with pytest.raises(UserError, match="would overwrite the source"):
        check_outputs(Settings("simulate", source="in.mp4", **{output: Path(name)}))


def test_outputs_spare_each_other_and_the_settings_file():
    with pytest.raises(UserError, match="would overwrite the file of --stats"):
        check_outputs(Settings("simulate", stats=Path("x"), report=Path("sub/../x")))
    Path("my.toml").touch()
    with pytest.raises(UserError, match="would overwrite the settings file"):
        check_outputs(Settings("simulate", stats=Path("my.toml")), ["my.toml"])
    with pytest.raises(UserError, match="names a video"):
        check_outputs(Settings("simulate", stats=Path("in.mp4")))


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nowhere/x", "the folder nowhere does not exist"),
        ("sub", "is a directory"),
        ("in.mp4/x", "not a directory"),
        ("x" * 300, "too long"),
    ],
)
def test_an_unwritable_path_is_refused_at_once(output, name, cause):
    with pytest.raises(UserError, match=f"--{output} .* cannot be written: .*{cause}"):
        check_outputs(Settings("simulate", **{output: Path(name)}))


def test_checking_changes_nothing():
    check_outputs(Settings("simulate", record=Path("in.mp4"), stats=Path("new.json")))
    assert sorted(path.name for path in Path().iterdir()) == ["in.mp4", "sub"]
    assert Path("in.mp4").read_text() == "precious"


def test_a_full_disk_leaves_the_earlier_statistics(monkeypatch):
    def fill_the_disk(path, text, *_, **__):
        path.write_bytes(text[:3].encode())
        raise OSError(errno.ENOSPC, "No space left on device")

    path = Path("sub/stats.json")
    write_stats(path, {"run": 1})
    write_stats(path, {"run": 2})
    monkeypatch.setattr(Path, "write_text", fill_the_disk)
    with pytest.raises(UserError, match="no space left"):
        write_stats(path, {"run": 3})
    assert json.loads(path.read_text()) == {"run": 2}
    assert list(path.parent.iterdir()) == [path]
