"""What a blind search returns."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, Self

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from astro_cp._base.frames import frame_to_dict
from astro_cp._base.types import FrameLike, PathName
from astro_cp._base.units import KM_S, KM_S_PC, MAS_YR
from astro_cp._base.wording import counted, whole_table
from astro_cp._results.base import ColumnMeanings, described_table
from astro_cp._results.extra_columns import with_input
from astro_cp._results.files import FORMAT_VERSION, META_KEY, write_table
from astro_cp._results.group import GROUP_NAME, NO_NAME, MovingGroup
from astro_cp._results.group_summary import systematics_line
from astro_cp._results.sparse_columns import SparseColumns
from astro_cp._stars.stars import Stars, column_name
from astro_cp._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure
LEAST_LISTED = 0.01
_GROUP = {"group": (None, "Index of the group in the list, from 0")}
PAIR_COLUMNS: ColumnMeanings = {
    **_GROUP,
    "row": (None, "Index of the star in the input, from 0"),
    **MovingGroup._COLUMNS,
    **GROUP_NAME,
}


class MovingGroups(list[MovingGroup]):
    """A list of `MovingGroup`, from a blind search or as ``subgroups``, with tables of them all.

    It never changes: use ``sorted(groups, ...)`` or ``list(groups)`` for a list that does.

    Examples
    --------
    >>> import astro_cp
    >>> field = astro_cp.datasets.load_hyades_field()
    >>> groups = astro_cp.find_moving_groups(field)  # doctest: +IGNORE_WARNINGS
    >>> groups.write("groups.fits")
    >>> len(astro_cp.read_result("groups.fits").summary) == len(groups)
    True
    """

    _KIND = "moving_groups"
    _stars: Stars
    _settings: Mapping[str, Any]

    @classmethod
    def _assemble(
        cls, stars: Stars, groups: Iterable[MovingGroup], settings: Mapping[str, Any]
    ) -> Self:
        found = cls(groups)
        found._stars, found._settings = stars, settings
        return found

    def _refuse_change(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("Results never change: work on list(groups).")

    append = clear = extend = insert = pop = remove = reverse = sort = _refuse_change
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse_change

    def __reduce__(self) -> tuple[Any, ...]:
        return self._assemble, (self._stars, list(self), self._settings)

    @property
    def stars(self) -> Stars:
        """The input, as `Stars`."""
        return self._stars

    @property
    def summary(self) -> QTable:
        """A `~astropy.table.QTable` with a row for each group, in the input's frame."""
        facts = [group._facts() for group in self]
        lon, lat = (column_name(name, self._stars._frame) for name in ("ra", "dec"))
        columns: dict[str, Any] = {"group": np.arange(len(self))}
        meanings: dict[str, tuple[Any, str]] = dict(_GROUP)

        def add(key: str, unit: Any, meaning: str, *names: str) -> None:
            values = np.reshape([fact[key] for fact in facts], (len(self), len(names)))
            columns.update(zip(names, values.T, strict=True))
            meanings.update(dict.fromkeys(names, (unit, meaning)))

        add("center_deg", u.deg, "Direction of the members' mean place", lon, lat)
        add("distance_pc", u.pc, "Distance of the central parallax", "distance")
        add("velocity_km_s", KM_S, "Cartesian velocity", "vx", "vy", "vz")
        add("velocity_error_km_s", KM_S, "Standard error", "vx_error", "vy_error", "vz_error")
        add("convergent_point_deg", u.deg, "Convergent point", f"point_{lon}", f"point_{lat}")
        add(
            "error_deg",
            u.deg,
            "Standard error, on the sky",
            f"point_{lon}_error",
            f"point_{lat}_error",
        )
        add("velocity_dispersion_km_s", KM_S, "One-dimensional dispersion", "dispersion")
        add("velocity_dispersion_error_km_s", KM_S, "Standard error", "dispersion_error")
        columns["kinematics"] = np.array([fact["kinematics"] for fact in facts], str)
        meanings["kinematics"] = None, "The model in use: rigid, expanding or linear"
        add("expansion_km_s_pc", KM_S_PC, "A third of the velocity gradient's trace", "expansion")
        add("expansion_error_km_s_pc", KM_S_PC, "Standard error", "expansion_error")
        columns["members"] = np.array([fact["counts"]["member"] for fact in facts], int)
        meanings["members"] = None, "Stars with a probability above 0.5"
        add("significance", None, "Gaussian sigma above chance in the catalogue", "significance")
        columns["flags"] = np.array([",".join(fact["flags"]) or "none" for fact in facts], str)
        meanings["flags"] = None, "Codes of the group's warnings"
        columns["complex"] = self._complexes()
        meanings["complex"] = None, "A number that the parts of one whole share"
        add("uvw_km_s", KM_S, "Galactic velocity relative to the Sun", "U", "V", "W")
        add("uvw_error_km_s", KM_S, "Standard error", "U_error", "V_error", "W_error")
        add("distance_error_pc", u.pc, "Standard error", "distance_error")
        motion = [column_name(name, self._stars._frame) for name in ("pmra", "pmdec")]
        for name, unit, suffix, meaning, names in (
            ("parallax", u.mas, "mas", "Mean parallax", ["parallax"]),
            ("proper_motion", MAS_YR, "mas_yr", "Mean proper motion, on the sky", motion),
            ("radial_velocity", KM_S, "km_s", "Mean radial velocity", ["radial_velocity"]),
            ("half_member_radius", u.deg, "deg", "Holds half the members", ["half_member_radius"]),
        ):
            add(f"{name}_{suffix}", unit, meaning, *names)
            add(f"{name}_error_{suffix}", unit, "Standard error", *(f"{n}_error" for n in names))
        columns["radial_velocities"] = np.array([f["radial_velocities"] for f in facts], int)
        meanings["radial_velocities"] = None, "Members with a measured radial velocity"
        if self._names() is not None:
            columns["name"], meanings["name"] = self._names()[:-1], GROUP_NAME["group_name"]
        return described_table(columns, meanings)

    @property
    def membership(self) -> QTable:
        """A table with a row for each star and group whose probability is 0.01 or more."""
        table = self._pairs(np.zeros(0, int))
        return table[table["probability"] >= LEAST_LISTED]

    def transform_to(self, frame: FrameLike) -> Self:
        """Return the same groups in another frame.

        Parameters
        ----------
        frame : str or frame
            A frame that is a rotation of the ICRS.

        Returns
        -------
        MovingGroups

        Examples
        --------
        >>> import astro_cp
        >>> field = astro_cp.datasets.load_hyades_field()
        >>> groups = astro_cp.find_moving_groups(field[field["Plx"] > 12])
        >>> groups.transform_to("galactic").summary.colnames[:3]
        ['group', 'l', 'b']
        """
        stars = self._stars.transform_to(frame)
        return self._assemble(stars, [group._for_stars(stars) for group in self], self._settings)

    def write(
        self,
        path: PathName,
        overwrite: bool = False,
        *,
        format: str | None = None,
        keep_columns: bool | Sequence[str] = False,
    ) -> None:
        """Save all the groups in one file, from which `read_result` restores them and their tables.

        The file has a row for each star and each group that it might belong to, and a row with
        ``group`` −1 for each other star. The groups' own figures are in its metadata.

        Parameters
        ----------
        path, overwrite, format, keep_columns
            As for `MovingGroup.write`.

        Examples
        --------
        >>> import astro_cp
        >>> field = astro_cp.datasets.load_hyades_field()
        >>> groups = astro_cp.find_moving_groups(field[field["Plx"] > 12])
        >>> groups.write("groups.ecsv", keep_columns=["Vmag"])
        """
        alone = np.ones(len(self._stars), bool)
        for group in self:
            alone[_sparse(group).rows] = False
        table = self._pairs(np.flatnonzero(alone))
        table.meta[META_KEY] = self._metadata() | {
            "rows": len(table),
            "groups": [group._metadata() for group in self],
        }
        table = with_input(table, self._stars[np.asarray(table["row"])], keep_columns)
        write_table(table, path, format, overwrite)

    def plot(self) -> "Figure":
        """Draw the groups on the sky, in space and in velocity: see ``plot_groups``.

        Returns
        -------
        `~matplotlib.figure.Figure`

        Examples
        --------
        >>> import astro_cp
        >>> field = astro_cp.datasets.load_hyades_field()
        >>> groups = astro_cp.find_moving_groups(field[field["Plx"] > 12])
        >>> groups.plot().savefig("groups.pdf")
        """
        from astro_cp.plotting._pages import groups_page

        return groups_page(self)

    def _complexes(self) -> np.ndarray:
        """The first release split nothing, so each of its groups is a complex by itself."""
        numbers = [group._estimates.complex for group in self]
        return np.array([i if n is None else n for i, n in enumerate(numbers)], int)

    def _names(self) -> Any:
        """Return each group's name and then that of no group, or None if none was looked up."""
        if all(group._estimates.name is None for group in self):
            return None
        return np.array([*(group._estimates.name or NO_NAME for group in self), NO_NAME])

    def _metadata(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "package_version": self[0]._version if self else __version__,
            "kind": self._KIND,
            "frame": frame_to_dict(self._stars._frame),
            "settings": dict(self._settings),
        }

    def _pairs(self, alone: np.ndarray) -> Any:
        parts = [_sparse(group) for group in self]
        rows = np.concatenate([*(part.rows for part in parts), alone])
        sizes = [*(len(part.rows) for part in parts), len(alone)]
        columns = {"group": np.repeat([*range(len(self)), -1], sizes), "row": rows}
        unknown = np.full(len(alone), np.nan)
        values = {
            name: np.concatenate([*(part.stored[name] for part in parts), unknown])
            for name in MovingGroup._COLUMNS
        }
        columns |= {"id": self._stars._ids[rows], "member": values["probability"] > 0.5}
        if (names := self._names()) is not None:
            values["group_name"] = names[columns["group"]]
        return described_table(columns | values, PAIR_COLUMNS)

    def _title(self) -> str:
        found = counted(len(self), "moving group")
        if (wholes := len(set(self._complexes()))) < len(self):
            found += f" in {wholes} complex{'es' * (wholes > 1)}"
        stars, chance = counted(len(self._stars), "star"), self._settings.get("false_alarm")
        setting = "" if chance is None else f"false_alarm = {chance:g}, "
        return f"{found} among {stars}, {setting}{self._stars._frame.name}"

    def __repr__(self) -> str:
        if not self:
            return self._title()
        table = self.summary
        lon, lat = table.colnames[1:3]
        pm = [column_name(name, self._stars._frame) for name in ("pmra", "pmdec")]
        shown = ["group", *["name"] * ("name" in table.colnames), "complex", lon, lat, "distance"]
        shown += ["parallax", *pm, "radial_velocity", "U", "V", "W", "dispersion", "kinematics"]
        table = Table(table[(*shown, "members", "significance", "flags")], masked=True)
        for name in ("radial_velocity", "U", "V", "W"):
            table[name].mask = [g._is_distant and not g._estimates.radial_velocities for g in self]
        decimals = {lon: 2, lat: 2, "parallax": 3, "dispersion": 2} | dict.fromkeys(pm, 2)
        for column in table.itercols():
            if column.dtype.kind == "f":
                column.format = f".{decimals.get(column.name, 1)}f"
        table.rename_column("radial_velocity", "rv")
        systematics = systematics_line(self._stars, self[0].systematics, self._settings)
        return f"{self._title()}\n{whole_table(table)}\nSystematics: {systematics}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def _sparse(group: MovingGroup) -> SparseColumns:
    assert isinstance(group._columns, SparseColumns)
    return group._columns
