"""Make ``data/nearby_groups.json``: ``python -m astro_cp.datasets._fit_nearby_groups FOLDER``.

The folder holds ``sky/bright_dr3.parquet``, ``young/gagne2018_members.tsv`` and
``catalogs/hunt_reffert2024.csv.gz``. ``data/README.md`` says what they are.

Each group starts from its listed members. In each round the field is learnt from the stars in no
group, every star is given to a group or to the field at random with its probabilities, and the
groups are fitted again. Drawing, unlike a cut, leaves their spreads as they are (the stochastic EM
of Celeux & Diebolt 1985). A listed member never leaves its group.
"""

import json
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table, vstack

from astro_cp._base.errors import AstroCPWarning
from astro_cp._base.geometry import Floats, Indices
from astro_cp._catalogs.identification import catalogue_matches
from astro_cp._catalogs.known_clusters import known_clusters
from astro_cp._classify.field_learning import learnt_field
from astro_cp._classify.known_field import VOLUME_PC
from astro_cp._classify.known_group import KnownGroup, share_seen
from astro_cp._classify.neighbourhood import BUNDLED_FILE, Neighbourhood
from astro_cp._model.observations import Observations
from astro_cp._search.blind import find_moving_groups
from astro_cp._search.single import fit_moving_group
from astro_cp._stars.stars import Stars
from astro_cp.datasets import _nearby_names as names

#: With more rounds, the sparsest groups drift from their listed members into nearby streams.
_ROUNDS = 3
_COUNTING_STEPS = 15
#: The catalogue states 1.5 km/s for every star, which is too little for those bluer than this.
_HOT_COLOUR, _HOT_ERROR_KM_S = 0.3, 5.0
#: A listed star is one of the catalogue's within this angle, after 16 years of its motion.
_SAME_STAR = 20 * u.arcsec
#: Members are sought this far out, so that no group is cut by the edge of the volume.
_SOUGHT_PC = 1.25 * VOLUME_PC
_DIGITS = 4
#: A group's place is corrected if so many members have parallaxes of so many times their errors.
_LEAST_PLACED, _PRECISE = 10, 10


def main(folder: Path) -> None:
    """Fit the groups and the field, and write them."""
    sky = Table.read(folder / "sky/bright_dr3.parquet")
    sky["radial_velocity_error"][np.ma.filled(sky["b_v"] < _HOT_COLOUR, False)] = _HOT_ERROR_KM_S
    stars = Stars.from_table(sky)
    data = stars.transform_to("galactic")._astrometry
    observations = Observations.of(data, use_radial_velocity=True)
    near = np.flatnonzero(data["parallax"] > 1000 / _SOUGHT_PC)

    labels, listed, faint = _gagnes_groups(folder, stars, near)
    for name, (label, rows) in _further_groups(folder, stars, listed).items():
        labels[name] = label
        listed[name] = rows
    listed_in = np.full(len(stars), len(listed))
    for index, rows in enumerate(listed.values()):
        listed_in[rows] = index
    is_listed = listed_in[near] < len(listed)
    owner = listed_in.copy()
    rng = np.random.default_rng(0)
    for _ in range(_ROUNDS):
        groups = [_fitted(n, stars[owner == k], faint.get(n)) for k, n in enumerate(listed)]
        field = learnt_field(observations.take(np.flatnonzero(owner == len(listed))))
        shares = Neighbourhood(groups, field).probabilities(observations.take(near))
        shares[:, is_listed] = np.eye(len(shares))[:, listed_in[near][is_listed]]
        groups, shares = _counted(groups, shares)
        owner[near] = (shares[:-1].cumsum(axis=0) < rng.uniform(size=len(near))).sum(axis=0)
    stored = {
        "groups": [replace(group, **labels[group.name]).stored() for group in groups],
        "field": field.stored(),
    }
    rounded = json.loads(json.dumps(stored), parse_float=lambda x: float(f"{float(x):.{_DIGITS}g}"))
    text = json.dumps(rounded, separators=(",", ":"), ensure_ascii=False)
    BUNDLED_FILE.write_text(text.replace('{"name"', '\n{"name"') + "\n", encoding="utf-8")


def _counted(groups: list[KnownGroup], shares: Floats) -> tuple[list[KnownGroup], Floats]:
    """Return the groups with the counts that their stars' probabilities add up to, and those."""
    counts = np.array([group.count for group in groups], float)
    for _ in range(_COUNTING_STEPS):
        summed = np.maximum(shares[:-1].sum(axis=1), 1)
        shares = shares * np.append(summed / counts, 1)[:, None]
        shares /= shares.sum(axis=0)
        counts = summed
    return [replace(g, count=count) for g, count in zip(groups, counts, strict=True)], shares


def _gagnes_groups(
    folder: Path, stars: Stars, near: Indices
) -> tuple[dict[str, Any], dict[str, Indices], dict[str, Stars]]:
    """Return each group's labels, its rows of the catalogue, and its members that are not there."""
    members = Stars.read(folder / "young/gagne2018_members.tsv")
    members = members[members._astrometry.complete()]
    group_of = np.array(members._others["Assoc"])
    nearest, apart, _ = members.coord.match_to_catalog_sky(stars[near].coord)
    is_bright = apart < _SAME_STAR
    labels, listed, faint = {}, {}, {}
    for name, (full_name, age) in names.GROUPS.items():
        labels[name] = {"full_name": full_name, "age": age, "age_source": names.SOURCE}
        listed[name] = np.unique(near[nearest[is_bright & (group_of == name)]])
        faint[name] = members[~is_bright & (group_of == name)]
    return labels, listed, faint


def _further_groups(
    folder: Path, stars: Stars, listed: dict[str, Indices]
) -> dict[str, tuple[Any, Indices]]:
    """Return the blind search's groups that a catalogue names, and that hold no listed star."""
    file = folder / "catalogs/hunt_reffert2024.csv.gz"
    clusters = Table.read(file, format="ascii.csv")
    inside = np.flatnonzero(stars.parallax.value > 1000 / VOLUME_PC)
    found = list(find_moving_groups(stars[inside]))
    taken = np.concatenate(list(listed.values()))
    further: dict[str, Any] = {}
    catalogue = known_clusters(file)
    for group in found:
        name = next((match.name for match in catalogue_matches(group, catalogue)), "")
        rows = inside[group.members]
        if name and name not in further and not np.isin(rows, taken).any():
            (cluster,) = clusters[clusters["Name"] == name]
            low, age, high = (10 ** (cluster[f"logAge{share}"] - 6) for share in (16, 50, 84))
            label = {
                "full_name": names.COMMON.get(name, name.replace("_", " ")),
                "age": f"{age:.0f} +{high - age:.0f}/-{age - low:.0f}",
                "age_source": "Hunt & Reffert 2024",
            }
            further[str(name)] = label, rows
    return further


def _fitted(name: str, bright: Stars, faint: Stars | None) -> KnownGroup:
    tables = [part.to_table() for part in (bright, faint) if part is not None and len(part)]
    for table in tables:
        del table["id"]
    members = Stars.from_table(vstack(tables, metadata_conflicts="silent"))
    distance = None if np.isfinite(members.parallax).any() else names.DISTANCES[name] * u.pc
    fit = fit_moving_group(members, field=False, split=False, distance=distance, systematics=None)
    return _with_unseen_members(KnownGroup.of(fit, name), members)


def _with_unseen_members(group: KnownGroup, members: Stars) -> KnownGroup:
    """Undo the pull towards the Sun, where more of a group's stars are bright enough to be seen."""
    data = members.transform_to("galactic")._astrometry
    data = data.take(data["parallax"] > _PRECISE * data["parallax_error"])
    if len(data) < _LEAST_PLACED:
        return group
    places = 1000 / data["parallax"] * data.triad()[2].T
    weights = 1 / share_seen(1000 / data["parallax"])
    centre = group.centre + np.average(places, axis=1, weights=weights) - places.mean(axis=1)
    shape = group.shape + np.cov(places, aweights=weights) - np.cov(places)
    return replace(group, centre=centre, shape=shape, velocity=group.velocity_at(centre))


if __name__ == "__main__":
    warnings.simplefilter("ignore", AstroCPWarning)
    main(Path(sys.argv[1]))
