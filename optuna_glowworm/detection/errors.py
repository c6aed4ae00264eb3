"""The errors that a user can put right. The command line prints them without a traceback."""

from collections.abc import Sequence

_MOST_LISTED = 20


class DetectionError(ValueError):
    """The data, the options or a stored run cannot be used. The message names cause and fix."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a study. The message is the table of the peaks so far."""


def refuse_if_any(problems: Sequence[str]) -> None:
    """Raise one error that names every broken file, so that one pass can mend them all."""
    unique = list(dict.fromkeys(problems))
    if not unique:
        return
    lines = [f"the data has {len(unique)} problem(s) to mend first:", *unique[:_MOST_LISTED]]
    if len(unique) > _MOST_LISTED:
        lines.append(f"and {len(unique) - _MOST_LISTED} more")
    raise DetectionError("\n  ".join(lines))
