"""What can go wrong, in terms that a user can act on."""

from enum import IntEnum


class StudyError(Exception):
    """A fault whose message says all there is to say, so the command shows no traceback."""


class InputError(StudyError, ValueError):
    """A setting or file that cannot be used. Raised before any work."""


class StorageError(StudyError, OSError):
    """A file that cannot be written."""


class AccuracyWarning(UserWarning):
    """A number was returned that may be less accurate than expected."""


class Status(IntEnum):
    """The state of one point. The numbers are part of the file format."""

    OK = 0
    WARNING = 1
    INVALID = 2
    FAILED = 3
    NOT_RUN = 4

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")
