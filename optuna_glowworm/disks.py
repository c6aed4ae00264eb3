"""Recognising a full disk, whichever library meets it."""

import errno
import os

NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def lack_of_room(error: BaseException | None) -> BaseException | None:
    """This error or one that led to it, if it is the system's or SQLite's for a full disk."""
    while error is not None:
        if getattr(error, "errno", None) in NO_SPACE or is_from_sqlite(error):
            break
        # Some libraries pass it on only as text, as `shutil.copytree` does.
        if any(os.strerror(number) in str(error) for number in NO_SPACE):
            break
        error = error.__cause__ or error.__context__
    return error


def is_from_sqlite(error: BaseException) -> bool:
    name = str(getattr(error, "sqlite_errorname", ""))
    return name.startswith(("SQLITE_FULL", "SQLITE_IOERR")) or "disk is full" in str(error)
