"""The errors whose messages are fit to show to a person as they are."""

from collections.abc import Mapping, Sequence
from typing import Any


class EpigraphError(Exception):
    """Something that the user can put right. The message names the cause."""

    def __init__(self, message: str, faults: Sequence[Mapping[str, Any]] = ()) -> None:
        super().__init__(message)
        self.faults = list(faults)
        """What is wrong with the input: each has `field` and `message`, and for a file `file`,
        `row` and `column` where they are known."""


class ApiError(EpigraphError):
    """The server refused a request."""

    def __init__(
        self, message: str, status: int = 0, problem: Mapping[str, Any] | None = None
    ) -> None:
        self.status = status
        self.problem = dict(problem or {})
        """The server's explanation, as an RFC 9457 document."""
        super().__init__(message, self.problem.get("errors") or ())


class UnreachableError(EpigraphError):
    """No server was found, or it has not answered for too long."""


class JobError(EpigraphError):
    """The computation failed or was cancelled."""
