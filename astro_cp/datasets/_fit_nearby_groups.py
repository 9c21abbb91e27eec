"""Make ``data/nearby_groups.json``: ``python -m astro_cp.datasets._fit_nearby_groups FOLDER``.

The folder holds ``sky/``, ``young/`` and ``catalogs/``. ``data/README.md`` says what is read there.

The clouds start from lists of members, from published places and motions, and from the blind
search. One whose centre would be a member of an earlier group becomes a part of that group.

In each round the field is learnt from the stars in no group, every star is given to a cloud or to
the field at random with its probabilities, and the clouds are fitted again. Drawing, unlike a cut,
leaves their spreads as they are (the stochastic EM of Celeux & Diebolt 1985). A listed member never
leaves its cloud.
"""

import json
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from astropy.table import Table

from astro_cp._base.errors import AstroCPWarning
from astro_cp._base.geometry import AU_PER_YEAR, Floats, Indices, Mask, lon_lat, triad
from astro_cp._classify.ages import age_range
from astro_cp._classify.cloud_rates import share_seen
from astro_cp._classify.field_learning import learnt_field, young_field
from astro_cp._classify.galactic import on_galactic_axes
from astro_cp._classify.known_field import VOLUME_PC, KnownField
from astro_cp._classify.known_group import KnownGroup
from astro_cp._classify.neighbourhood import BUNDLED_FILE, Neighbourhood
from astro_cp._model.observations import Observations
from astro_cp._stars.stars import Stars
from astro_cp.datasets import _nearby_names as names
from astro_cp.datasets import _nearby_seeds as starts
from astro_cp.datasets._nearby_ages import labels_of
from astro_cp.datasets._nearby_seeds import Seed

#: With many more rounds, the sparsest clouds would drift into the field's streams.
_ROUNDS = 4
_COUNTING_STEPS = 15
#: The catalogue states 1.5 km/s for every star, which is too little for those bluer than this.
_HOT_COLOUR, _HOT_ERROR_KM_S = 0.3, 5.0
#: Members are sought this far out, so that no group is cut by the edge of the volume.
_SOUGHT_PC = 1.25 * VOLUME_PC
_DIGITS = 4
#: A cloud with no list is fitted again only if it draws so many stars.
_LEAST_FITTED = 10
#: Two clouds are the same if they are within this many of their joint widths.
_SAME = 1.5
#: A part is at most this many times as wide as the rest of its group.
_WIDER = 2
#: A part's group has at least this share of its probability of being in any.
_CLEARLY = 0.9
#: A group's isochrone is fitted to the stars with more than this probability.
_SURE = 0.8
#: The errors with which a cloud's centre is taken for a star: a share of the parallax, and km/s.
_CENTRE_ERRORS = 0.01, 0.3, 5.0
#: Stars that are bluer than this in B − V are of type B8 or earlier, and last for at most about so
#: many Myr. Lithium and a low gravity fade by then too.
_YOUNG_COLOUR, _YOUNG_MYR = -0.1, 200


def main(folder: Path) -> None:
    """Fit the groups and the field, and write them."""
    table = Table.read(folder / "sky/bright_dr3.parquet")
    colour = np.ma.filled(table["b_v"], np.nan)
    table["radial_velocity_error"][colour < _HOT_COLOUR] = _HOT_ERROR_KM_S
    sky = Stars.from_table(table)
    stars = on_galactic_axes(sky)

    listed = starts.listed_seeds(folder, sky)
    published = starts.published_seeds(folder)
    seeds = listed + published
    # A cloud that takes in distant stars no longer suits the near ones of its list, so a copy of
    # each stays as it is. A published one has no list to hold it, so it is fitted only once.
    cores = [replace(seed, is_fixed=True, known=0) for seed in listed if not seed.cloud.name]
    field = _fit(seeds, sky, stars, rounds=2)
    seeds = listed + cores + [replace(seed, is_fixed=True) for seed in published]
    catalogue = starts.catalogue_rows(folder)
    for seed in starts.searched_seeds(sky) + [starts.catalogue_seed(row) for row in catalogue]:
        _add(seed, seeds, field)
    # What the search alone has found has no name and no age.
    seeds = [seed for seed in seeds if not seed.group.isdigit()]
    field = _fit(seeds, sky, stars, rounds=_ROUNDS)

    groups = _groups(seeds)
    inside = np.flatnonzero(stars.parallax > 1000 / VOLUME_PC)
    everything = Neighbourhood(groups, field)
    probabilities = _shares(everything, stars.take(inside))
    groups = [
        replace(group, **labels_of(group.name, catalogue, sky[inside[own > _SURE]]))
        for group, own in zip(groups, probabilities[:-1], strict=True)
    ]
    is_hot = colour[inside] < _YOUNG_COLOUR
    _write(groups, field, _young_field(groups, field, stars.take(inside), probabilities, is_hot))


def _groups(seeds: list[Seed]) -> list[KnownGroup]:
    """Return the seeds' clouds as groups, whose parts are numbered if they have no names."""
    groups = []
    for name in dict.fromkeys([*names.GROUPS, *(seed.group for seed in seeds)]):
        clouds = [seed.cloud for seed in seeds if seed.group == name]
        parts = [replace(cloud, name=cloud.name or str(n)) for n, cloud in enumerate(clouds, 1)]
        groups.append(KnownGroup.of_parts(name, parts))
    if lost := set(names.RELEASED) - {group.name for group in groups}:
        raise RuntimeError(f"These groups have been released, and would be lost: {lost}")
    return groups


def _shares(neighbourhood: Neighbourhood, stars: Observations) -> Floats:
    """Return the stars' probabilities, with a row for each group and last the field."""
    blocks = (neighbourhood.shares(block) for block in stars.blocks())
    groups = len(neighbourhood.groups)
    return np.hstack([shares.summed(neighbourhood.owners).table(groups) for shares in blocks])


def _fit(seeds: list[Seed], sky: Stars, stars: Observations, rounds: int) -> KnownField:
    """Fit the seeds' clouds again, in place, and return the field. The last round only counts."""
    near = np.flatnonzero(stars.parallax > 1000 / _SOUGHT_PC)
    listed_in = np.full(len(sky), len(seeds))
    for index, seed in enumerate(seeds):
        listed_in[seed.rows] = index
    is_listed = listed_in[near] < len(seeds)
    owner = listed_in.copy()
    rng = np.random.default_rng(0)
    field = learnt_field(stars.take(np.flatnonzero(owner == len(seeds))))
    for done in range(1, rounds + 1):
        shares = _shares(Neighbourhood([seed.cloud for seed in seeds], field), stars.take(near))
        shares[:, is_listed] = np.eye(len(shares))[:, listed_in[near][is_listed]]
        elsewhere = [
            np.count_nonzero(listed_in[seed.rows] != index) for index, seed in enumerate(seeds)
        ]
        counts, shares = _counted(seeds, shares, np.array(elsewhere))
        owner[near] = (shares[:-1].cumsum(axis=0) < rng.uniform(size=len(near))).sum(axis=0)
        for index, seed in enumerate(seeds):
            rows = np.union1d(np.flatnonzero(owner == index), seed.rows)
            has_enough = seed.faint is not None or len(rows) >= _LEAST_FITTED
            if done < rounds and has_enough and not seed.is_fixed:
                seed.cloud = starts.fitted_cloud(seed.cloud.name, sky[rows], seed.faint)
            seed.cloud = replace(seed.cloud, count=counts[index])
        if done < rounds:
            field = learnt_field(stars.take(np.flatnonzero(owner == len(seeds))))
    return field


def _counted(seeds: list[Seed], shares: Floats, elsewhere: Indices) -> tuple[Floats, Floats]:
    """Return the counts that the clouds' stars' probabilities add up to, and those.

    Dust and chance can leave a cloud without bright stars, so it has at least as many as its known
    members would usually bring, less those that are counted ``elsewhere``, in its fixed copy.
    """
    counts = np.array([seed.cloud.count for seed in seeds], float)
    distances = np.linalg.norm([seed.cloud.centre for seed in seeds], axis=1)
    least = np.maximum(share_seen(distances) * [seed.known for seed in seeds] - elsewhere, 1)
    for _ in range(_COUNTING_STEPS):
        summed = np.maximum(shares[:-1].sum(axis=1), least)
        shares = shares * np.append(summed / counts, 1)[:, None]
        shares /= shares.sum(axis=0)
        counts = summed
    return counts, shares


def _add(new: Seed, seeds: list[Seed], field: KnownField) -> None:
    """Add a seed as a new group or as a part, unless it is one of the seeds again."""
    shares = _shares(Neighbourhood([seed.cloud for seed in seeds], field), _as_star(new.cloud))
    by_group: dict[str, float] = {}
    for seed, share in zip(seeds, shares[:-1, 0], strict=True):
        by_group[seed.group] = by_group.get(seed.group, 0) + share
    host = max(by_group, key=lambda name: by_group[name])
    keeps_its_name = new.group in (*names.RELEASED, *names.FURTHER_GROUPS) and not host.isdigit()
    if shares[-1, 0] > 0.5 or (keeps_its_name and host != new.group):
        seeds.append(replace(new, group=new.group or str(len(seeds))))
        return
    own = [seed for seed in seeds if seed.group == host]
    if host.isdigit() and new.group:
        host = new.group
        for seed in own:
            seed.group = host
    if np.trace(new.cloud.shape) > _WIDER**2 * max(np.trace(seed.cloud.shape) for seed in own):
        return  # A cluster does not lend its name and its age to the whole sheet that it lies in.
    if max(by_group.values()) < _CLEARLY * sum(by_group.values()):
        return  # It lies across a border that custom has drawn, as in Sco-Cen.
    # The catalogue's radial velocities are of faint stars, and can be far off for young ones.
    nearest = min(own, key=lambda seed: new.cloud.mismatch(seed.cloud))
    outwards = new.cloud.centre / np.linalg.norm(new.cloud.centre)
    gap = nearest.cloud.velocity_at(new.cloud.centre) - new.cloud.velocity
    cloud = new.cloud
    if new.known:
        cloud = replace(cloud, velocity=cloud.velocity + (gap @ outwards) * outwards)
    nearest = min(own, key=lambda seed: cloud.mismatch(seed.cloud))
    if cloud.mismatch(nearest.cloud) < _SAME:
        nearest.known = max(nearest.known, new.known)
    else:
        seeds.append(replace(new, group=host, cloud=cloud))


def _as_star(cloud: KnownGroup) -> Observations:
    """Return a star at a cloud's centre, with its velocity."""
    distance = np.linalg.norm(cloud.centre)
    axes = np.array(triad(*lon_lat(cloud.centre / distance)))
    east, north, outwards = axes @ cloud.velocity
    parallax = 1000 / distance
    share, across, along = _CENTRE_ERRORS
    scale = parallax / AU_PER_YEAR
    values = (
        *(axes, parallax, (share * parallax) ** -2, scale * np.array([east, north]), np.zeros(2)),
        *((across * scale) ** 2 * np.array([1, 0, 1]), outwards, along**-2),
    )
    return Observations(np.hstack([np.ravel(value) for value in values])[:, None])


def _young_field(
    groups: list[KnownGroup], field: KnownField, stars: Observations, shares: Floats, is_hot: Mask
) -> KnownField:
    """Return the part of the field that is young, from the stars that are too hot to be old.

    It is as many times the young groups' members as the hot field stars are their hot members.
    """
    in_field = shares[-1]
    in_young = shares[:-1][[age_range(group.age)[0] < _YOUNG_MYR for group in groups]].sum(axis=0)
    share = in_field[is_hot].sum() / in_young[is_hot].sum() * in_young.sum() / in_field.sum()
    print(f"Young: {share:.1%} of the field, from {in_field[is_hot].sum():.0f} hot field stars")
    drawn = is_hot & (np.random.default_rng(0).uniform(size=len(stars)) < in_field)
    return young_field(field, stars.take(np.flatnonzero(drawn)), share)


def _write(groups: list[KnownGroup], field: KnownField, young: KnownField) -> None:
    stored = {
        "groups": [group.stored() for group in groups],
        "field": field.stored(),
        "young_field": {name: young.stored()[name] for name in ("log_densities", "log_shares")},
    }
    rounded = json.loads(json.dumps(stored), parse_float=lambda x: float(f"{float(x):.{_DIGITS}g}"))
    text = json.dumps(rounded, separators=(",", ":"), ensure_ascii=False)
    BUNDLED_FILE.write_text(text.replace('{"name"', '\n{"name"') + "\n", encoding="utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore", AstroCPWarning)
    main(Path(sys.argv[1]))
