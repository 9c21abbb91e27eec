"""Compare two results in every public attribute."""

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import Table

from astro_cp import MovingGroups, Stars


def assert_identical(got, wanted):
    assert type(got) is type(wanted)
    assert repr(got) == repr(wanted)
    for name in dir(wanted):
        if not name.startswith("_") and not callable(value := getattr(wanted, name)):
            assert_equal(getattr(got, name), value, name)


def assert_equal(got, wanted, name):
    if isinstance(wanted, Stars):
        assert (got.columns, got.units) == (wanted.columns, wanted.units)
        got, wanted = got.to_table(), wanted.to_table()
    if isinstance(wanted, Table):
        assert got.colnames == wanted.colnames
        for column in wanted.colnames:
            assert got[column].info.description == wanted[column].info.description, column
            assert_equal(got[column], wanted[column], column)
    elif isinstance(wanted, MovingGroups):
        for pair in zip(got, wanted, strict=True):
            assert_identical(*pair)
    elif isinstance(wanted, SkyCoord):
        assert got.frame.name == wanted.frame.name
        np.testing.assert_allclose(got.cartesian.xyz, wanted.cartesian.xyz, rtol=0, atol=1e-12)
    elif isinstance(wanted, np.ndarray):
        assert getattr(got, "unit", None) == getattr(wanted, "unit", None), name
        assert got.dtype.kind == wanted.dtype.kind, name
        np.testing.assert_array_equal(got, wanted, name)
        np.testing.assert_array_equal(np.ma.getmaskarray(got), np.ma.getmaskarray(wanted), name)
    elif isinstance(wanted, float):
        np.testing.assert_equal(got, wanted, name)
    else:
        assert got == wanted, name
