"""Density clustering as it is commonly done, for comparison."""

import numpy as np
from sklearn.cluster import HDBSCAN
from sklearn.preprocessing import RobustScaler


def hdbscan_labels(table):
    columns = [np.asarray(table[name]) for name in ("ra", "dec", "parallax", "pmra", "pmdec")]
    scaled = RobustScaler().fit_transform(np.transpose(columns))
    return HDBSCAN(min_cluster_size=15, cluster_selection_method="leaf", copy=True).fit_predict(
        scaled
    )
