"""The layouts of s2fft and healpy, against the sums by which those libraries define their coefficients."""

import unittest

import numpy as np
import so3dfs
from numpy.testing import assert_allclose
from scipy.special import factorial, lpmv
from so3dfs import Space
from support import defining_sum, some_angles, some_numbers, some_series, unitary

ANGLES = some_angles(20) % np.pi * [2, 1, 2]


def s2fft_sum(flmn):
    """The sum of (2 el + 1) / (8 pi^2) flmn[n, el, m] conj U_el^{mn}."""
    top, bandwidth, values = len(flmn) // 2, flmn.shape[1] - 1, 0
    for el in range(bandwidth + 1):
        u = unitary(el, ANGLES).conj() * (2 * el + 1) / (8 * np.pi**2)
        for n in range(-min(el, top), min(el, top) + 1):
            values += u[:, :, n + el] @ flmn[n + top, el, bandwidth - el : bandwidth + el + 1]
    return values


def healpy_sum(alm, lmax, mmax):
    """The sum of a_lm Y_lm, where each m above 0 stands for -m too."""
    values = 0
    for m in range(mmax + 1):
        for l in range(m, lmax + 1):
            norm = np.sqrt((2 * l + 1) / (4 * np.pi) * factorial(l - m) / factorial(l + m))
            y = norm * lpmv(m, l, np.cos(ANGLES[:, 1])) * np.exp(1j * m * ANGLES[:, 0])
            values += (2 if m else 1) * (alm[m * (2 * lmax + 1 - m) // 2 + l] * y).real
    return values


class S2fft(unittest.TestCase):
    def test_both_ways(self):
        for space, shape in (
            (Space(0), (1, 1, 1)),
            (Space(3), (7, 4, 7)),
            (Space(4, right_orders=2), (3, 5, 9)),
            (Space(4, real=True, packed=True, left_orders=2, right=so3dfs.laue_group("32")), (9, 5, 9)),
        ):
            f = some_series(space, 2)
            flmn = so3dfs.to_s2fft(*f)
            self.assertEqual(flmn.shape, (2, *shape))
            assert_allclose(s2fft_sum(flmn[1]), defining_sum(f, ANGLES)[1], atol=1e-12)
            assert_allclose(defining_sum(so3dfs.from_s2fft(flmn), ANGLES)[1], s2fft_sum(flmn[1]), atol=1e-12)
            assert_allclose(so3dfs.from_s2fft(flmn, space).fhat, f.fhat, atol=1e-14)

    def test_other_shapes_are_refused(self):
        for shape in ((), (7,), (4, 7), (2, 4, 7), (9, 4, 7), (7, 4, 8), (1, 0, 0)):
            with self.assertRaisesRegex(ValueError, "flmn"):
                so3dfs.from_s2fft(np.zeros(shape))


class Healpy(unittest.TestCase):
    def test_both_ways(self):
        for lmax, mmax, length in ((0, None, 1), (5, None, 21), (5, 5, 21), (5, 2, 15), (5, 0, 6)):
            alm = some_numbers(2, length)
            alm[:, : lmax + 1].imag = 0
            signal = so3dfs.from_healpy(alm, mmax)
            f = so3dfs.from_sphere(signal)
            assert_allclose(f(ANGLES)[1], healpy_sum(alm[1], lmax, lmax if mmax is None else mmax), atol=1e-7)
            assert_allclose(so3dfs.to_healpy(so3dfs.to_sphere(*f), mmax), alm, atol=1e-14)

    def test_what_it_cannot_hold_is_refused(self):
        for message, call in (
            ("lmax", lambda: so3dfs.from_healpy([])),
            ("lmax", lambda: so3dfs.from_healpy(np.zeros(5))),
            ("lmax", lambda: so3dfs.from_healpy(np.zeros(14), mmax=2)),
            ("lmax", lambda: so3dfs.from_healpy(np.zeros(3), mmax=2)),
            ("mmax", lambda: so3dfs.to_healpy(np.zeros(4), mmax=2)),
            ("shape", lambda: so3dfs.to_healpy(np.zeros(5))),
            ("real", lambda: so3dfs.to_healpy([0, 1, 0, 0])),
        ):
            with self.assertRaisesRegex(ValueError, message):
                call()


class Nfft3(unittest.TestCase):
    def test_its_degree_runs_fastest_and_limits_are_padded(self):
        f = some_series(Space(1, right_orders=1), 2)
        theirs = so3dfs.export_coefficients(*f, "nfft3")
        expected = np.zeros((2, 10), complex)
        expected[:, 3:7] = f.fhat[:, [1, 0, 2, 3]] * np.sqrt([3, 1, 3, 3])
        assert_allclose(theirs, expected, atol=1e-14)
        assert_allclose(so3dfs.import_coefficients(f.space, theirs, "nfft3"), f.fhat, atol=1e-14)
