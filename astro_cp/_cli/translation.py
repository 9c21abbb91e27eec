"""Advice that names Python arguments, in the terms of the command line."""

import re

_OPTIONS = (
    "pm_error|velocity_dispersion|distance|epsilon_min|t_min|frame|format|table|source|method"
    "|kinematics|resamples|parallax_error|radial_velocity_error|systematics|age|mass"
    "|radial_velocity_offset|sun_distance|sun_height|groups|radius|false_alarm|potential|start|near|m(?:in|ax)_(?:parallax|magnitude|ruwe)"
)
_BARE = "velocity_dispersion|epsilon_min|t_min|pm_error|false_alarm|radial_velocity_offset"
#: From the Python arguments that messages advise to the options that do the same.
_TRANSLATIONS = {
    r"columns=\{'(\w+)': None\}": r"--column \1=",
    r"(column|unit)s=\{([^}]*)\}": lambda match: " ".join(
        f"--{match[1]} {key}={value.replace('...', 'NAME' if match[1] == 'column' else 'UNIT')}"
        for key, value in re.findall(r"'(\w+)': ('[^']*'|\.\.\.)", match[2])
    ),
    r"\b(column|unit)s=": r"--\1",
    r"\b(column|unit)s\['(\w+)'\]": r"--\1 \2",
    r" covariance= with a SkyCoord,": "",
    r"use_radial_velocity=False": "--no-radial-velocity",
    r"transform_to\('(\w+)'\)": r"--output-frame \1",
    r"\bcorrect_gaia\b": "--correct-gaia",
    r"\brelease=": "systematics=",
    r"galactocentric=": "--sun-velocity and --sun-distance",
    r"field=False": "--no-field",
    r"fit_moving_group": "'astro-cp fit'",
    r"find_moving_groups": "'astro-cp discover'",
    r"survey_moving_groups": "'astro-cp survey'",
    r"find_convergent_point": "'astro-cp find'",
    r"classify_stars": "'astro-cp classify'",
    r"split=False": "--no-split",
    r"overwrite=True": "--overwrite",
    r"tile_stars": "--tile-stars",
    r"keep_columns": "--keep-columns",
    rf"(?<!--column )(?<!--unit )\b({_OPTIONS})=(?:['\"](\w+)['\"]|(\d+))?": lambda match: " ".join(
        filter(None, [f"--{match[1].replace('_', '-')}", match[2], match[3]])
    ),
    # Arguments that are named without "=". A summary states their values with " = ".
    rf"(?<![-\w'=])({_BARE})\b(?! ?=)": lambda match: f"--{match[1].replace('_', '-')}",
    r"pass it through Stars\.read first": "rename them to Gaia's",
    r" \* u\.\w+(?: / u\.\w+)?": "",
}


def in_options(message: str) -> str:
    """Return a message with options in place of arguments."""
    for pattern, replacement in _TRANSLATIONS.items():
        message = re.sub(pattern, replacement, message)  # type: ignore[call-overload]
    return message
