"""Real lists of members, with the published age of each."""

import astropy.units as u
import numpy as np
from astropy.table import Table

from astro_cp import Stars
from tests.support import groups, sky
from tests.support.clusters import gaia_members
from tests.support.samples import SHARED

#: In Myr, with the errors below and above: table 1 of Gagné et al. 2018. A rough age has half of
#: itself for an error, and a range or a limit half its width.
PUBLISHED = {
    "118TAU": (10, 5, 5),
    "ABDMG": (149, 19, 51),
    "BPMG": (24, 3, 3),
    "CAR": (45, 7, 11),
    "CARN": (200, 100, 100),
    "CBER": (562, 84, 98),
    "COL": (42, 4, 6),
    "CRA": (4.5, 0.5, 0.5),
    "EPSC": (3.7, 1.4, 4.6),
    "ETAC": (11, 3, 3),
    "HYA": (750, 100, 100),
    "IC2391": (50, 5, 5),
    "IC2602": (46, 5, 6),
    "LCC": (15, 3, 3),
    "OCT": (35, 5, 5),
    "PL8": (60, 30, 30),
    "PLE": (112, 5, 5),
    "ROPH": (1, 1, 1),
    "TAU": (1.5, 0.5, 0.5),
    "THA": (45, 4, 4),
    "THOR": (22, 3, 4),
    "TWA": (10, 3, 3),
    "UCL": (16, 2, 2),
    "UCRA": (10, 5, 5),
    "UMA": (414, 23, 23),
    "USCO": (10, 3, 3),
    "XFOR": (500, 250, 250),
}
LEAST_STARS = 10
_LAMBDA_ORI = 4


def gagne():
    """Return the members of Gagné's groups, with the values from before Gaia DR2 that they list."""
    stars = Stars.read(SHARED / "young/gagne2018_members.tsv")
    names = np.array(stars._others["Assoc"])
    return {str(name): stars[names == name] for name in np.unique(names)}


def on_the_sky(table):
    """Return the bright ones among them, with Gaia DR3's values."""
    return {name: table[rows] for name, rows in sky.associations(table).items()}


def lambda_orionis():
    table = Table.read(SHARED / "groups/orion_chen2020.csv.gz", format="ascii.csv")
    return table[table["label"] == _LAMBDA_ORI]


def bound_clusters(table):
    """Return old clusters with a magnitude for each star. ``table`` is the sky."""
    praesepe = table[sky.clusters(table)["NGC_2632"]]
    praesepe["phot_g_mean_mag"] = praesepe["vmag"]
    return {
        **{name: gaia_members(name) for name in ("Hyades", "Pleiades", "Blanco1")},
        "Coma Ber": Table.read(SHARED / "groups/coma_ber_dr2.csv"),
        "Praesepe": praesepe,
    }


def brightest(table, share):
    magnitudes = np.ma.filled(table["phot_g_mean_mag"], np.inf)
    return table[np.argsort(magnitudes)[: round(share * len(table))]]


def sigmas_from_published(result, name):
    """Return how far an age is from the published one, counting both errors."""
    age, below, above = PUBLISHED[name]
    gap = result.age.to_value(u.Myr) - age
    return gap / np.hypot(result.age_error.to_value(u.Myr), above if gap > 0 else below)


def gagnes_groups(table):
    """Return every list that is long enough, by its group and its source."""
    lists = {(name, "Gagné"): stars for name, stars in gagne().items()}
    lists |= {(name, "DR3, bright"): stars for name, stars in on_the_sky(table).items()}
    lists["BPMG", "Miret-Roig"] = groups.beta_pic()
    lists["USCO", "Luhman"] = groups.upper_sco()
    return {key: lists[key] for key in sorted(lists) if len(lists[key]) >= LEAST_STARS}
