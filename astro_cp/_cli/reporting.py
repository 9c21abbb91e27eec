"""Run a command, and turn its errors and warnings into single lines."""

import os
import re
import sys
import warnings
from argparse import Namespace

from astro_cp._base.errors import AstroCPWarning, InputError, ResultWarning
from astro_cp._cli.commands import COMMANDS

_OPTIONS = (
    "pm_error|velocity_dispersion|distance|epsilon_min|t_min|frame|format|table|source|method"
    "|kinematics|resamples"
)
#: From the Python arguments that messages advise to the options that do the same.
_TRANSLATIONS = {
    r"(column|unit)s=\{([^}]*)\}": lambda match: " ".join(
        f"--{match[1]} {key}={value.replace('...', 'NAME' if match[1] == 'column' else 'UNIT')}"
        for key, value in re.findall(r"'(\w+)': ('[^']*'|\.\.\.)", match[2])
    ),
    r"\b(column|unit)s=": r"--\1",
    r"\b(column|unit)s\['(\w+)'\]": r"--\1 \2",
    r" covariance= with a SkyCoord,": "",
    r"use_radial_velocity=False": "--no-radial-velocity",
    r"field=False": "--no-field",
    r"fit_moving_group": "'astro-cp fit'",
    r"overwrite=True": "--overwrite",
    r"keep_columns": "--keep-columns",
    rf"\b({_OPTIONS})=(?:['\"](\w+)['\"]|(\d+))?": lambda match: " ".join(
        filter(None, [f"--{match[1].replace('_', '-')}", match[2], match[3]])
    ),
    r" \* u\.\w+(?: / u\.\w+)?": "",
}


def run_and_report(options: Namespace) -> int:
    """Run a command, and return its exit status."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AstroCPWarning)
            if not options.json:  # The summary holds them.
                warnings.simplefilter("ignore", ResultWarning)
            summary = COMMANDS[options.command](options)
        for text in dict.fromkeys(str(warning.message) for warning in caught):
            _tell("warning", text)
        encoding = sys.stdout.encoding or "utf-8"  # Names may be beyond the terminal's.
        print(summary.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        # Python would otherwise complain again while it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        _tell("error", str(error))
        return 1
    except MemoryError:
        _tell("error", "Out of memory: cut the input down, by region, parallax or magnitude.")
        return 1
    except KeyboardInterrupt:
        _tell("error", "Interrupted.")
        return 130
    return 0


def _tell(kind: str, message: str) -> None:
    for pattern, replacement in _TRANSLATIONS.items():
        message = re.sub(pattern, replacement, message)  # type: ignore[call-overload]
    print(f"astro-cp: {kind}: {' '.join(message.split())}", file=sys.stderr)
