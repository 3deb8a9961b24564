"""The errors a call can end in. They are the same remotely and in-process."""

from typing import Any


class HedgeplanError(Exception):
    """A call failed. `code` is the name of its gRPC status."""

    code = "INTERNAL"


class InvalidRequestError(HedgeplanError):
    """A request is wrong or too large. `field` is the path of the field at fault."""

    code = "INVALID_ARGUMENT"

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}" if field else problem)
        self.field = field
        self.problem = problem

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.field, self.problem)


class InputFileError(HedgeplanError):
    """A file cannot be read, or not without guessing."""

    code = "INVALID_ARGUMENT"


class InfeasibleError(HedgeplanError):
    """No plan meets the constraints. The message says where, by how much, and what would help."""

    code = "FAILED_PRECONDITION"


class DeadlineExceededError(HedgeplanError):
    """Time ran out before there was an answer."""

    code = "DEADLINE_EXCEEDED"


class UnavailableError(HedgeplanError):
    """The server cannot be reached or is shutting down. The call is safe to repeat."""

    code = "UNAVAILABLE"


def quoted(text: object) -> str:
    """A user's text as it appears in a message: escaped, and short enough for a gRPC status."""
    shown = repr(text)
    return shown if len(shown) <= 60 else f"{shown[:56]}...{shown[-1]}"
