"""Saving and loading."""

import io
import os
import unittest
from pathlib import Path
from unittest import mock

import numpy as np
import so3dfs
from numpy.testing import assert_array_equal
from so3dfs import Group, Space
from support import in_a_new_folder, some_series

SPACE = Space(2, True, left=Group("dihedral", 3, 0.1), right=Group("cyclic", 2), right_orders=2)

# Files of this format exist, so it must never change.
FORMAT_1 = {
    "so3dfs_format": 1,
    "space": '{"bandwidth": 2, "real": true, "inversion": false, "packed": false, '
    '"left": {"kind": "dihedral", "fold": 3, "azimuth": 0.1}, "right": {"kind": "cyclic", "fold": 2, '
    '"azimuth": 0.0}, "left_orders": 0, "right_orders": 2}',
    "fhat": np.arange(25) * 1j,
}


def archive(**arrays):
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    return io.BytesIO(stream.getvalue())


class Files(unittest.TestCase):
    def test_a_series_comes_back_bit_for_bit_under_the_name_it_was_given(self):
        spaces = (
            SPACE,
            Space(5, inversion=True, packed=True),
            Space(6, right=Group("icosahedral", 0, np.pi / 7)),
        )
        with in_a_new_folder():
            for space, name in zip(spaces, ("plain", "größe.npz", Path("plain")), strict=True):
                f = some_series(space, 2)
                so3dfs.save(name, *f)
                self.assertEqual(so3dfs.load(name).space, space)
                assert_array_equal(so3dfs.load(name).fhat, f.fhat)
            self.assertEqual(sorted(os.listdir()), ["größe.npz", "plain"])

    def test_format_1_is_written_and_read(self):
        stream = io.BytesIO()
        so3dfs.save(stream, SPACE, FORMAT_1["fhat"])
        np.testing.assert_equal(dict(np.load(io.BytesIO(stream.getvalue()))), FORMAT_1)
        space, fhat = so3dfs.load(archive(**FORMAT_1))
        self.assertEqual(space, SPACE)
        assert_array_equal(fhat, FORMAT_1["fhat"])

    def test_other_files_are_refused_with_the_cause(self):
        for message, file in (
            ("format 2", archive(**FORMAT_1 | {"so3dfs_format": 2})),
            ("so3dfs_format", archive(fhat=[1])),
            ("shape", archive(**FORMAT_1 | {"fhat": np.zeros(24)})),
            ("pickle", archive(**FORMAT_1 | {"fhat": np.zeros(25, object)})),
            ("bandwidth", archive(**FORMAT_1 | {"space": FORMAT_1["space"].replace(": 2,", ": -2,", 1)})),
            ("unreal", archive(**FORMAT_1 | {"space": FORMAT_1["space"].replace("real", "unreal")})),
            ("file of its own", io.BytesIO(archive(**FORMAT_1).getvalue() * 2)),
            ("no .npz", io.BytesIO(b"")),
            ("no .npz", io.BytesIO(archive(**FORMAT_1).getvalue()[:-30])),
        ):
            with self.subTest(message), self.assertRaisesRegex(ValueError, message):
                so3dfs.load(file)

    def test_a_damaged_file_is_refused_or_right(self):
        sound = archive(**FORMAT_1).getvalue()
        for place in range(0, len(sound), 3):
            damaged = bytearray(sound)
            damaged[place] ^= 0x11
            try:
                space, fhat = so3dfs.load(io.BytesIO(damaged))
            except ValueError:
                continue
            self.assertEqual(space, SPACE)
            assert_array_equal(fhat, FORMAT_1["fhat"])

    def test_a_failed_save_leaves_the_old_file_and_nothing_else(self):
        with in_a_new_folder():
            Path("old").write_text("old")
            with self.assertRaisesRegex(ValueError, "shape"):
                so3dfs.save("old", SPACE, [1, 2])
            with (
                mock.patch("numpy.savez", side_effect=OSError("full")),
                self.assertRaisesRegex(OSError, "full"),
            ):
                so3dfs.save("old", SPACE, FORMAT_1["fhat"])
            self.assertEqual((os.listdir(), Path("old").read_text()), (["old"], "old"))

    def test_a_save_that_cannot_start_names_the_file(self):
        with in_a_new_folder():
            Path("file").touch()
            for kind, name in ((FileNotFoundError, "nowhere/f.npz"), (NotADirectoryError, "file/f.npz")):
                with self.assertRaises(kind) as caught:
                    so3dfs.save(name, SPACE, FORMAT_1["fhat"])
                self.assertEqual(caught.exception.filename, name)

    def test_a_link_stays_and_its_target_keeps_its_mode(self):
        with in_a_new_folder():
            Path("target").touch(0o600)
            Path("link").symlink_to("target")
            so3dfs.save("link", SPACE, FORMAT_1["fhat"])
            self.assertTrue(Path("link").is_symlink())
            self.assertEqual(
                (so3dfs.load("target").space, Path("target").stat().st_mode & 0o777), (SPACE, 0o600)
            )
