"""What hazedb raises and warns of. Each error is also of the built-in kind that fits it."""


class Error(Exception):
    """The base of all of hazedb's errors. An argument of the wrong type is a plain `TypeError`."""


class ArgumentError(Error, ValueError):
    """A region, a query or a keyword has an impossible value, or does not fit the file."""


class BudgetError(ArgumentError):
    """A query would take more work or memory than it is allowed."""


class InputError(Error, ValueError):
    """A table or a file cannot be read as objects."""


class KnownIdError(InputError):
    """An insert would replace an object."""


class UnknownIdError(Error, KeyError, ValueError):
    """There is no such object to delete."""

    def __str__(self) -> str:
        # KeyError would put the message in quotes.
        return Exception.__str__(self)


class ClosedError(Error, ValueError):
    """The database has been closed."""


class TransactionError(Error, RuntimeError):
    """A transaction has ended, or another is in its way."""


class InternalError(Error, RuntimeError):
    """hazedb itself has a fault."""


class FileError(Error, OSError):
    """A file cannot be read or written."""


class NotFoundError(FileError, FileNotFoundError):
    """There is no such file or folder."""


class ExistsError(FileError, FileExistsError):
    """A build would replace a file."""


class AccessError(FileError, PermissionError):
    """The file may not be read or written."""


class ReadOnlyError(AccessError):
    """A change was asked of a handle that only reads."""


class LockedError(FileError):
    """The file is open elsewhere, and it has many readers or one writer."""


class FormatError(FileError, ValueError):
    """The file was not written by hazedb, or was written by a later release."""


class DamagedError(FileError):
    """A page fails its checksum or holds something impossible. `hazedb.salvage` may help."""


class DataWarning(UserWarning):
    """Something was left out, guessed or approximated, so answers may not be what was meant."""

    #: A name for its kind, such as `rows-without-error`, which stays when the wording changes.
    topic: str = ""
