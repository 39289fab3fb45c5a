"""The record of what a reader rejected and what it wants the user to know."""

from collections.abc import Iterable
from itertools import islice

from pvassay._base import Caveat
from pvassay.errors import LimitError
from pvassay.formats.options import ReadLimits
from pvassay.formats.results import RejectedRow


class Notes:
    """Collects rejected rows, up to the limit, and the first warning of each kind."""

    def __init__(self, limits: ReadLimits) -> None:
        self.rejected: list[RejectedRow] = []
        self.warnings: list[Caveat] = []
        self._most = limits.max_rejected_rows

    def warn(self, code: str, message: str) -> None:
        if all(warning.code != code for warning in self.warnings):
            self.warnings.append(Caveat(code=code, message=message))

    def reject(self, line: int, text: str, reason: str) -> None:
        self.rejected.append(RejectedRow(line, text, reason))
        if len(self.rejected) > self._most:
            first = self.rejected[0]
            raise LimitError(
                f"More than {self._most:,} rows cannot be read. Line {first.line}: {first.reason} "
                "Correct the file and send it again.",
                code="too_many_rejected_rows",
                errors=[{"line": row.line, "message": row.reason} for row in self.rejected[:20]],
            )

    def sort(self) -> None:
        self.rejected.sort(key=lambda row: row.line)


def quoted(text: object) -> str:
    """Quote a user's text for a message, shortened if it is long."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(texts: Iterable[object]) -> str:
    """Quote the first few of ``texts`` for a message."""
    first = [quoted(text) for text in islice(texts, 13)]
    return ", ".join(first[:12]) + (" and more" if len(first) > 12 else "")


def check_columns(count: int, limits: ReadLimits) -> None:
    if count > limits.max_columns:
        raise LimitError(
            f"The data has more than {limits.max_columns:,} columns. Split it into several sources.",
            code="too_many_columns",
        )


def check_cells(count: int, limits: ReadLimits) -> None:
    if count > limits.max_cells:
        raise LimitError(
            f"The table spans more than {limits.max_cells:,} cells. Send it in parts.", code="too_many_cells"
        )
