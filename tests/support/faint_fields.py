"""The real fields to G = 21: as they are, emptied, and with simulated clusters put into them."""

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import Table, vstack

from tests.support.gaia_cones import A, plummer
from tests.support.samples import SHARED

NAMES = (
    "Berkeley_26",
    "Berkeley_29",
    "Berkeley_73",
    "Berkeley_76",
    "ESO_092-18",
    "ESO_093-08",
    "FSR_1419",
    "Saurer_3",
    "Tombaugh_2",
    "VDBH_37",
)
#: The ranges of G in which probabilities are checked.
MAGNITUDES = ((0, 18), (18, 20), (20, 30))


def path(name):
    return SHARED / "faint" / f"{name}.csv.gz"


def field(name):
    table = Table.read(path(name), format="ascii.csv")
    listed = table[table["listed"] == 1]
    table.meta["motion"] = [float(np.ma.median(listed[name])) for name in ("pmRA", "pmDE")]
    return table


def places(table):
    return SkyCoord(table["RA_ICRS"], table["DE_ICRS"], unit="deg")


def centre(table):
    listed = table[table["listed"] == 1]
    return SkyCoord(np.median(listed["RA_ICRS"]), np.median(listed["DE_ICRS"]), unit="deg")


def magnitudes(table):
    return np.ma.filled(table["Gmag"], 21)


def recall_and_radius(table, members):
    """Return the share found of the listed members to G = 19, and the members' median offset."""
    if not members.any():
        return 0, np.inf
    listed = (table["listed"] == 1) & (magnitudes(table) < 19)
    return members[listed].mean(), np.median(places(table)[members].separation(centre(table)).deg)


def is_the_cluster(table, members):
    recall, radius = recall_and_radius(table, members)
    return recall > 0.7 and radius < 0.07


def emptied(table, seed):
    """Drop the listed members, and give the rest random places. Unlisted members stay."""
    rng = np.random.default_rng([seed, 31])
    table = table[table["listed"] == 0]
    for name in ("RA_ICRS", "DE_ICRS"):
        table[name] = rng.uniform(table[name].min(), table[name].max(), len(table))
    return table


def with_cluster(table, seed, *, members=None, parallax=None):
    """Add a cluster that moves as some distant star of the field does, 0.08° off its centre.

    Each member has the magnitude and errors of a field star. They are drawn with weights that make
    the cluster up to twice as rich, or as poor, for each magnitude.
    """
    rng = np.random.default_rng([seed, 32])
    members = members or round(np.exp(rng.uniform(np.log(100), np.log(800))))
    parallax = parallax or np.exp(rng.uniform(np.log(0.07), np.log(0.4)))
    columns = ["Plx", "pmRA", "pmDE", "e_Plx", "e_pmRA", "e_pmDE", "Gmag"]
    measured = Table(table[columns], masked=True).filled(np.nan)
    measured = measured[np.isfinite([measured[name] for name in columns]).all(axis=0)]
    weights = 2 ** (rng.uniform(-1, 0.3) * np.maximum(measured["Gmag"].value, 15))
    cluster = measured[rng.choice(len(measured), members, p=weights / weights.sum())]
    distant = measured[(measured["Plx"] < 0.4) & (measured["e_pmRA"] < 0.15)]
    # It must not be one more piece of the field's own cluster.
    own = table.meta["motion"]
    distant = distant[np.hypot(distant["pmRA"] - own[0], distant["pmDE"] - own[1]) > 0.5]
    like = distant[rng.integers(len(distant))]
    scatter = rng.uniform(0.3, 1.5) * parallax / A
    for name, mean, spread in (
        ("Plx", parallax, 0),
        ("pmRA", like["pmRA"], scatter),
        ("pmDE", like["pmDE"], scatter),
    ):
        cluster[name] = rng.normal(mean, np.hypot(cluster[f"e_{name}"], spread))
    turn = rng.uniform(0, 2 * np.pi)
    offsets = plummer(rng, members, rng.uniform(0.01, 0.035))[:, :2]
    offsets += 0.08 * np.array([np.cos(turn), np.sin(turn)])
    ra, dec = (np.median(table[name]) for name in ("RA_ICRS", "DE_ICRS"))
    cluster["RA_ICRS"] = ra + offsets[:, 0] / np.cos(np.radians(dec))
    cluster["DE_ICRS"] = dec + offsets[:, 1]
    for name in ("RA_ICRS", "DE_ICRS"):
        cluster = cluster[(cluster[name] > table[name].min()) & (cluster[name] < table[name].max())]
    cluster["listed"] = 1
    others = table[cluster.colnames]
    others["listed"] = 0
    both = vstack([others, cluster])
    both.meta = {"parallax": parallax, "dispersion": scatter * A / parallax}
    return both


def calibration(stated, true):
    """Return the count, the mean stated probability and the true share in each fifth."""
    fifths = np.minimum((5 * stated).astype(int), 4)
    counts = np.bincount(fifths, minlength=5)
    means = (np.bincount(fifths, values, 5) / np.maximum(counts, 1) for values in (stated, true))
    return counts, *means
