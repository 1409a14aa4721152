import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from streamdecomp._state.files import write_atomically


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    def parts():
        yield b"half"
        raise OSError("disk full")

    write_atomically(tmp_path / "state", b"old")
    with pytest.raises(OSError, match="disk full"):
        write_atomically(tmp_path / "state", parts())
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"state": b"old"}


def test_the_remains_of_a_killed_write_are_cleared(tmp_path):
    (tmp_path / ".state.tmp").write_bytes(b"left by a kill, and longer than the new data")
    write_atomically(tmp_path / "state", b"new")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"state": b"new"}


def test_the_file_is_synced_before_the_rename_and_the_folder_after(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(os, "fsync", lambda _: seen.append((tmp_path / "state").exists()))
    write_atomically(tmp_path / "state", b"new")
    assert seen == [False, True]


def test_writers_at_once_never_mix(tmp_path):
    def write(byte):
        write_atomically(tmp_path / "state", [bytes([byte]) * 20_000] * 5)
        data = (tmp_path / "state").read_bytes()
        return len(data), len(set(data))

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write, range(24))) == {(100_000, 1)}


def test_links_and_permissions_are_kept(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == (b"new", 0o600)


def test_a_bad_path_is_named(tmp_path):
    with pytest.raises(OSError, match="not a regular file"):
        write_atomically(tmp_path, b"")
    with pytest.raises(FileNotFoundError, match=r"folder of .*absent"):
        write_atomically(tmp_path / "absent" / "state", b"")
