"""The names and the published ages of the nearby groups of Gagné et al. 2018, ApJ 856, 23."""

SOURCE = "Gagné et al. 2018, table 1"
#: The full name and the age in Myr, by the short name.
GROUPS = {
    "118TAU": ("118 Tauri", "about 10"),
    "ABDMG": ("AB Doradus", "149 +51/-19"),
    "BPMG": ("beta Pictoris", "24 +/- 3"),
    "CAR": ("Carina", "45 +11/-7"),
    "CARN": ("Carina-Near", "about 200"),
    "CBER": ("Coma Berenices", "562 +98/-84"),
    "COL": ("Columba", "42 +6/-4"),
    "CRA": ("Corona Australis", "4 to 5"),
    "EPSC": ("epsilon Chamaeleontis", "3.7 +4.6/-1.4"),
    "ETAC": ("eta Chamaeleontis", "11 +/- 3"),
    "HYA": ("Hyades", "750 +/- 100"),
    "IC2391": ("IC 2391", "50 +/- 5"),
    "IC2602": ("IC 2602", "46 +6/-5"),
    "LCC": ("Lower Centaurus Crux", "15 +/- 3"),
    "OCT": ("Octans", "35 +/- 5"),
    "PL8": ("Platais 8", "about 60"),
    "PLE": ("Pleiades", "112 +/- 5"),
    "ROPH": ("rho Ophiuchi", "under 2"),
    "TAU": ("Taurus", "1 to 2"),
    "THA": ("Tucana-Horologium", "45 +/- 4"),
    "THOR": ("32 Orionis", "22 +4/-3"),
    "TWA": ("TW Hydrae", "10 +/- 3"),
    "UCL": ("Upper Centaurus Lupus", "16 +/- 2"),
    "UCRA": ("Upper Corona Australis", "about 10"),
    "UMA": ("Ursa Major", "414 +/- 23"),
    "USCO": ("Upper Scorpius", "10 +/- 3"),
    "XFOR": ("chi1 Fornacis", "about 500"),
}
#: That table's distance in pc, for a group whose listed members have no parallaxes.
DISTANCES = {"ROPH": 131}
#: The usual names of clusters that catalogues list under a number.
COMMON = {"Melotte_20": "alpha Persei", "NGC_2632": "Praesepe"}
