"""Changes to a file, and the turns that threads take to make them."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import _native, _remarks
from ._options import Data, Ids, InputOptions
from ._settings import FileSettings
from .errors import TransactionError

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack


@dataclass(frozen=True)
class Commit:
    """What a transaction did."""

    inserted: int
    replaced: int
    deleted: int
    pages_written: int


class Transaction:
    """Changes that take effect together or not at all, from `Database.transaction`.

    A `with` statement commits at its end, and rolls back on an exception. Queries see none of the
    changes before then. A change that fails rolls the whole transaction back.
    """

    def __init__(self, writer: Writer, begun: _native.Transaction) -> None:
        self._writer = writer
        self._begun: _native.Transaction | None = begun
        #: Whether it was ended by a close or a fork, and not by its user.
        self._is_lost = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_exception: object) -> None:
        if kind is not None:
            self.rollback()
        elif self._begun is not None or self._is_lost:
            self.commit()

    def insert(self, data: Data, *, replace: bool = False, **options: Unpack[InputOptions]) -> None:
        """Adds objects, as `Database.insert` does."""
        from . import _tables

        with self._change() as begun:
            keywords: dict[str, Any] = dict(options, replace=replace)
            source = _tables.prepared(data, keywords, FileSettings.of(self._writer.handle))
            _remarks.pass_on_report(begun.insert(source, keywords))

    def delete(self, ids: Ids | None = None, *, where: str | None = None) -> None:
        """Removes objects, as `Database.delete` does."""
        from . import _tables

        with self._change() as begun:
            expect_ids_or_condition(ids, where)
            if ids is None:
                begun.delete_where({"where": where})
            else:
                begun.delete(_tables.of_ids(ids))

    def commit(self) -> Commit:
        """Makes the changes visible and durable."""
        begun = self._expect_open()
        try:
            done = begun.commit()
        finally:
            self.rollback()
        if done["upgraded_to"] is not None:
            _remarks.warn(
                "format-upgraded",
                f"what was added needs format version {done['upgraded_to']}, so the file was "
                "upgraded; releases of hazedb from before that version cannot open it",
            )
        return Commit(done["inserted"], done["replaced"], done["deleted"], done["pages_written"])

    def rollback(self) -> None:
        """Drops the changes. It does nothing once the transaction has ended."""
        begun = self._begun
        self._begun = None
        if begun is not None:
            begun.roll_back()
            self._writer.end_turn()

    @contextlib.contextmanager
    def _change(self) -> Iterator[_native.Transaction]:
        """After any failure, later changes and the commit say that all was rolled back."""
        begun = self._expect_open()
        try:
            yield begun
        except BaseException:
            begun.roll_back()
            raise

    def _expect_open(self) -> _native.Transaction:
        if self._begun is None:
            raise TransactionError(
                "this transaction has ended, by a commit, a rollback, a close or a fork"
            )
        return self._begun


def expect_ids_or_condition(ids: object, where: str | None) -> None:
    if (ids is None) == (where is None):
        raise TypeError("delete() needs either ids or where=")


class Writer:
    """Lets one thread at a time change a database."""

    def __init__(self, handle: _native.Handle, *, locks_late: bool) -> None:
        self.handle = handle
        #: Whether the handle only reads between changes, so that others can open the file.
        self._locks_late = locks_late
        self._turn = threading.Lock()
        self._holder: int | None = None
        self._transaction: Transaction | None = None

    def begin(self) -> Transaction:
        with contextlib.ExitStack() as on_failure:
            self._take_turn(on_failure)
            self._transaction = Transaction(self, self.handle.begin())
            on_failure.pop_all()
            return self._transaction

    def compact(self, memory: int | str | None) -> None:
        with contextlib.ExitStack() as afterwards:
            self._take_turn(afterwards)
            self.handle.compact({"memory": memory})

    def roll_back(self) -> None:
        """Ends any transaction, whose `with` statement then fails."""
        if (transaction := self._transaction) is not None:
            transaction._is_lost = True
            transaction.rollback()

    def abandon(self) -> None:
        """In a forked child, leaves any transaction to the parent."""
        if (transaction := self._transaction) is not None:
            transaction._is_lost = True
            transaction._begun = None

    def end_turn(self) -> None:
        self._transaction = None
        self._holder = None
        try:
            if self._locks_late:
                self.handle.reopen(False)
        finally:
            self._turn.release()

    def _take_turn(self, endings: contextlib.ExitStack) -> None:
        if self._holder == threading.get_ident():
            raise TransactionError(
                "this thread has a transaction open; make the change through it, or end it first"
            )
        self._turn.acquire()
        endings.callback(self.end_turn)
        self._holder = threading.get_ident()
        if self._locks_late:
            self.handle.reopen(True)
