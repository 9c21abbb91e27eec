"""From a table, in memory or in a file, to `Stars`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

from astropy.table import Table

from astro_cp._base.errors import InputError, warn
from astro_cp._base.frames import as_frame
from astro_cp._base.geometry import Floats
from astro_cp._io.columns import hipparcos, layouts, missing, names
from astro_cp._io.columns.extras import Extra, columns_holding
from astro_cp._io.columns.identifiers import (
    identifier_columns,
    identifiers,
    possible_identifiers,
    tycho_parts,
)
from astro_cp._io.columns.labels import Headers, affixes_of, labels_of
from astro_cp._io.columns.measurements import COLUMN_UNITS, ColumnReader, Measurement
from astro_cp._io.columns.plausibility import (
    are_distances,
    check_ranges,
    check_scale,
    warn_of_odd_units,
)
from astro_cp._io.columns.recognition import Recogniser
from astro_cp._io.columns.release import provenance_of, telling_columns, zero_point_of
from astro_cp._io.columns.split_angles import split_angles
from astro_cp._io.columns.systems import choose_system, default_frame, positions_to_convert
from astro_cp._io.columns.unused import distance_by_its_words, suggests, warn_of_unused
from astro_cp._io.formats.in_memory import own_table
from astro_cp._io.formats.notices import warn_if_incomplete
from astro_cp._io.unread import UnreadColumns, read_needed
from astro_cp._stars.astrometry import CORRELATIONS, UNITS
from astro_cp._stars.identity import validated_ids, warn_of_repeats
from astro_cp._stars.stars import ZERO_POINT_COLUMN, Stars
from astro_cp._stars.validation import covariance_fields, validated

#: Errors or other fields that have no column of their own, and the columns they are made from.
_Derived = tuple[dict[str, Floats], list[str]]
_WITH_ERRORS = ("pmra", "pmdec", "parallax", "radial_velocity")


def stars_from_file(
    path: Any, format: Any, index: Any, columns: Any, units: Any, frame: Any, pm_error: Any
) -> Stars:
    """Implement `Stars.read`."""
    given = checked_keys(columns, "columns", (*COLUMN_UNITS, "source_id", "covariance"))
    given = {field: str(name) for field, name in given.items() if name is not None}
    table, unread = read_needed(
        path, format, index, list(given.values()), partial(needed_columns, given)
    )
    return stars_from_table(table, columns, units, frame, pm_error, copy=False, unread=unread)


def stars_from_table(
    source: Any,
    columns: Any,
    units: Any,
    frame: Any,
    pm_error: Any,
    *,
    copy: bool = True,
    unread: UnreadColumns | None = None,
) -> Stars:
    """Implement `Stars.from_table`. With ``copy``, keep no reference to the caller's data."""
    table = own_table(source)
    warn_if_incomplete(table.meta)
    all_columns = table.colnames if unread is None else unread.colnames
    given = checked_keys(columns, "columns", (*COLUMN_UNITS, "source_id", "covariance"))
    units = checked_keys(units, "units", tuple(COLUMN_UNITS))
    given = _existing_columns(all_columns, given)
    if given.get("parallax") and given.get("distance"):
        raise InputError("columns= names both a parallax and a distance: name only one.")
    if "ra" not in given:
        unpacked, own_frame = layouts.unpack_skycoord(table)
        given = unpacked | given
        frame = frame if own_frame is None else own_frame
    frame = None if frame is None else as_frame(frame)

    split = {lead: a for lead, a in split_angles(table.colnames).items() if a.holds(table)}
    labels = labels_of(table.colnames, given, split)
    knows_no_distance = not {"parallax", "distance"} & {*given, *(x.field for x in labels)}
    if knows_no_distance and (distance := distance_by_its_words(table)):
        given = given | {"distance": distance}
        labels = labels_of(table.colnames, given, split)
    if foreign := positions_to_convert(labels, frame):
        system = "galactic" if foreign == "equatorial" else "equatorial"
        labels = [replace(x, system=system) if x.field in ("ra", "dec") else x for x in labels]
    else:
        system = choose_system(labels, given, frame)
    reader = ColumnReader(table, units, (foreign or system) == "equatorial", split)
    recogniser = Recogniser(reader, labels, given, system)
    unknown = [c for c in all_columns if c not in {label.column for label in labels}]
    if set(lacking := recogniser.lacking()) & set(names.ON_SKY):
        raise missing.refusal(_not_made_up(lacking, table, pm_error), unknown, all_columns)
    found = recogniser.recognise(all_columns)
    if frame is None:
        frame = default_frame(table, system, found["ra"])
    fields, sources, read_units = _measurements(reader, found, "distance" in given)
    lacking = [f"{f}_error" for f in _WITH_ERRORS if f in fields and f"{f}_error" not in fields]
    if {"pmra_error", "pmdec_error"} & set(_not_made_up(lacking, table, pm_error)):
        raise missing.refusal(lacking, unknown, all_columns)
    if foreign:
        fields = layouts.positions_in(frame, fields, default_frame(table, foreign, found["ra"]))
        sources = {
            field: c for field, c in sources.items() if not field.startswith(("ra_", "dec_"))
        }
    ids = [found["source_id"]] if "source_id" in found else []
    if "source_id" not in given:
        ids = identifier_columns(table, labels, recogniser.chosen)
    sources = {"source_id": ids} | sources if ids else sources

    used = {column for parts in sources.values() for column in parts}
    astrometry = validated(fields, pm_error)
    warn_of_unused(table, used, given, astrometry.fields)
    # A result has whole columns under its own names, but not the parts of an identifier. Nor does
    # a column go missing because it was guessed to be one.
    used -= set(ids) if len(ids) > 1 else set(ids) & set(unknown)
    used.add(ZERO_POINT_COLUMN)
    others: Any = unread and unread.without(used)
    if unread is None and (rest := [table[name] for name in table.colnames if name not in used]):
        others = Table(rest, copy=copy)
    reading = {f: (", ".join(parts), read_units.get(f, "")) for f, parts in sources.items()}
    checked_ids = validated_ids(identifiers(table, ids) if ids else None, len(table))
    stars = Stars._assemble(astrometry, frame, checked_ids, others, reading)
    warn_of_repeats(checked_ids, stars._repeated())
    provenance = provenance_of(table, all_columns, labels, recogniser.chosen, ids)
    return stars._changed(provenance=provenance, zero_point=zero_point_of(table))


def needed_columns(
    given: Mapping[str, str], columns: Sequence[str], extras: Mapping[str, Extra] | None = None
) -> set[str]:
    """Return every column that `stars_from_table` might look at, and those of any ``extras``."""
    headers = Headers(columns)
    split = split_angles(columns)
    named = {field: headers.first([name]) for field, name in given.items()}
    labels = labels_of(columns, named, split)
    ellipses = [name for axes in names.ELLIPSES.values() for name in " ".join(axes).split()]
    needed = {*headers.matching([*given.values(), *ellipses, "covariance"]), *tycho_parts(columns)}
    needed |= {label.column for label in labels}
    for affixes in {affixes_of(label.column) for label in labels if label.field == "pmra"}:
        needed |= telling_columns(columns, affixes)
        needed |= set(columns_holding(columns, extras or {}, affixes).values())
    if not any(label.base == "sourceid" for label in labels):
        needed |= set(possible_identifiers(columns))
    if not any(label.field == "parallax" for label in labels):
        needed |= {column for column in columns if "dist" in column.lower()}
    needed |= {
        c for x in labels if x.field == "distance" for c in layouts.bounds_of(x.column, columns)
    }
    needed |= {column for angle in split.values() for column in angle.columns}
    needed |= {c for c in columns if suggests(c) or hipparcos.COLUMNS.fullmatch(c)}
    for before, column in pairwise(columns):
        if column.lower().rstrip("'") in names.ERROR_OF_PREVIOUS:
            needed |= {before, column}
    return needed


def _measurements(
    reader: ColumnReader, found: dict[str, str], distance_named: bool
) -> tuple[dict[str, Floats], dict[str, list[str]], dict[str, str]]:
    """Return each field's values, the columns that it came from, and their unit."""
    derived = _ellipses(reader, found)
    # Position errors barely matter, and a "distance" may be any separation.
    optional = ["ra_error", "dec_error"]
    if not distance_named:
        optional += ["distance", "distance_error"]
    read = _read_columns(reader, found, optional)
    if "distance" not in read:
        read.pop("distance_error", None)
    if "distance" in read and not distance_named and not are_distances(read):
        warn(
            f"The column '{found['distance']}' has no unit, and its values do not suit distances "
            "in pc, so it is not used. If it holds distances, give their unit, as in "
            "units={'distance': 'kpc'}."
        )
        read = {field: column for field, column in read.items() if "distance" not in field}
    check_scale(read)
    warn_of_odd_units(read)
    derived += _other_errors(reader, found, read)
    fields = {field: column.values for field, column in read.items() if field in UNITS}
    sources = {field: [column.column] for field, column in read.items()}
    sources |= {
        f: reader.split[found[f]].columns for f in ("ra", "dec") if found[f] in reader.split
    }
    for extra, columns in derived:
        fields |= extra
        sources |= dict.fromkeys(extra, columns)
    if "distance" in read:
        from_distance, bounds = layouts.parallax_from_distance(reader, read)
        fields |= from_distance
        sources = {f: c for f, c in sources.items() if not f.startswith("parallax")}
        sources |= {"distance_error": bounds} if bounds else {}
    return fields, sources, {field: str(column.unit) for field, column in read.items()}


def checked_keys(mapping: Any, argument: str, allowed: tuple[str, ...]) -> dict[str, Any]:
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping):
        raise InputError(f"{argument} must be a dict such as {{'pmra': ...}}, not {mapping!r}.")
    checked = {"source_id" if key == "id" else key: value for key, value in mapping.items()}
    if unknown := [key for key in checked if key not in allowed]:
        raise InputError(
            f"{argument} has the unknown key {unknown[0]!r}. Its keys are Gaia's names, in any "
            f"frame: {', '.join(name for name in allowed if not name.endswith('_corr'))}, and "
            "correlations such as pmra_pmdec_corr."
        )
    return checked


def _existing_columns(columns: Sequence[str], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the user's ``columns`` as the table spells them."""
    existing: dict[str, Any] = {}
    absent = {}
    for field, name in given.items():
        alike = [c for c in columns if c.strip().lower() == str(name).strip().lower()]
        if (name is None and field not in names.ON_SKY) or (name in alike):
            existing[field] = name
        elif len(alike) == 1:
            existing[field] = alike[0]
        else:
            absent[field] = name
    if absent:
        raise missing.no_such_columns(absent, columns)
    return existing


def _not_made_up(lacking: Sequence[str], table: Any, pm_error: Any) -> list[str]:
    """Return what is still lacking, given a stand-in for the errors or a column of covariances."""
    if pm_error is None and not Headers(table.colnames).first(["covariance"]):
        return list(lacking)
    return [field for field in lacking if field not in ("pmra_error", "pmdec_error")]


def _read_columns(
    reader: ColumnReader, found: Mapping[str, str], optional: Sequence[str]
) -> dict[str, Measurement]:
    read: dict[str, Measurement] = {}

    def unit_of(field: str) -> Any:
        return None if field not in read or read[field].assumed else read[field].unit

    reader.gather(found[field] for field in COLUMN_UNITS if field in found)
    for field in (field for field in COLUMN_UNITS if field in found):
        # A column with no unit shares that of its value, or of its other component.
        like = "pmra" if field == "pmdec" else field.removesuffix("_error")
        inherited = None if like in ("ra", "dec") else unit_of(like)
        if field == "dec" and unit_of("ra") == "rad":
            inherited = unit_of("ra")
        try:
            read[field] = reader.read(field, found[field], inherited)
        except InputError as error:
            if field not in optional:
                raise
            warn(f"{error} It is left unread.", about=field)
    if read["pmra"].assumed and unit_of("pmdec") not in (None, read["pmra"].unit):
        raise InputError(
            f"The column '{found['pmdec']}' is in {unit_of('pmdec')} but '{found['pmra']}' has no "
            "unit: give it with units={'pmra': ...}."
        )
    if notes := [note for column in read.values() for note in column.notes]:
        warn(" ".join(notes), about=" ".join(field for field in read if read[field].notes))
    check_ranges(read)
    return read


def _ellipses(reader: ColumnReader, found: dict[str, str]) -> list[_Derived]:
    """Take out of ``found`` the errors that are an ellipse's axis, and return the ellipse's."""
    derived = []
    for pair, axes in names.ELLIPSES.items():
        error, other = (f"{field}_error" for field in pair)
        if error in found and Headers([found[error]]).first(axes[0].split()) and other not in found:
            del found[error]
            derived.append(layouts.ellipse_errors(reader, pair))
    return derived


def _other_errors(
    reader: ColumnReader, found: Mapping[str, str], read: dict[str, Measurement]
) -> list[_Derived]:
    """Return the errors and correlations that a matrix holds, or the cells of the values."""
    table = reader.table
    matrix = found.get("covariance") or Headers(table.colnames).first(["covariance"])
    if matrix and ("covariance" in found or table[matrix].ndim > 1):
        return [(covariance_fields(table[matrix], len(table)), [matrix])]
    for field, column in list(read.items()):
        if column.inline_errors is not None and f"{field}_error" in COLUMN_UNITS.keys() - {
            "ra_error",
            "dec_error",
        }:
            read.setdefault(f"{field}_error", replace(column, values=column.inline_errors))
    if not reader.equatorial or any(name in read for name in CORRELATIONS.values()):
        return []
    values = {field: column.values for field, column in read.items()}
    return [hipparcos.weight_matrix_correlations(table, values)]
