"""What can go wrong, in terms that a user can act on."""

from enum import IntEnum


class StudyError(Exception):
    """A study cannot go on, for the reason that the message gives.

    `sweep` raises it if a point fails under ``fail_fast=True``, if the cache cannot be written, or
    if the dask scheduler is lost. `InputError` is one kind of it.

    Examples
    --------
    >>> import fhtstudy as fht
    >>> issubclass(fht.InputError, fht.StudyError)
    True
    """


class InputError(StudyError, ValueError):
    """A setting or file cannot be used. It is a `ValueError`, and is raised before any work.

    Examples
    --------
    >>> import fhtstudy as fht
    >>> try:
    ...     fht.solve("single", s=3, eps=0.1)
    ... except fht.InputError as error:
    ...     print(error)
    s=3 is not allowed: give a number in (0, 1].
    """


class StorageError(StudyError, OSError):
    """A file that cannot be written."""


class AccuracyWarning(UserWarning):
    """A number may be less accurate than its error says. The message says what to change.

    Examples
    --------
    Turn it into an exception:

    >>> import warnings
    >>> import fhtstudy as fht
    >>> with warnings.catch_warnings(action="error", category=fht.AccuracyWarning):
    ...     try:
    ...         fht.solve("single", s=0.3, eps=0.5, method="asymptotic")
    ...     except fht.AccuracyWarning:
    ...         print("too large for the asymptotics")
    too large for the asymptotics
    """


class Status(IntEnum):
    """The state of one point, as the variable `status` of a result holds it.

    Attributes
    ----------
    OK : 0
        The value is right to within its error.
    WARNING : 1
        It was computed, but outside the method's range; `reason` says what to change.
    INVALID : 2
        There is no such problem, as where targets overlap.
    FAILED : 3
        The solver raised an error.
    NOT_RUN : 4
        The study was stopped, is still running, or never had this point.

    Examples
    --------
    >>> import fhtstudy as fht
    >>> result = fht.sweep("single", s=0.3, eps=0.05)
    >>> bool((result.status == fht.Status.OK).all())
    True
    """

    OK = 0
    WARNING = 1
    INVALID = 2
    FAILED = 3
    NOT_RUN = 4

    @property
    def label(self) -> str:
        """The name as messages have it."""
        return self.name.lower().replace("_", " ")
