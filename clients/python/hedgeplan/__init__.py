"""The Python client of hedgeplan. Only the names listed here, and `hedgeplan.v1`, are public."""

from hedgeplan._client import Client
from hedgeplan._errors import (
    DeadlineExceededError,
    HedgeplanError,
    InfeasibleError,
    InputFileError,
    InvalidRequestError,
    UnavailableError,
)
from hedgeplan._history import History, read_history
from hedgeplan._request_file import read_request
from hedgeplan._vintages import read_vintages

__all__ = [
    "Client",
    "DeadlineExceededError",
    "HedgeplanError",
    "History",
    "InfeasibleError",
    "InputFileError",
    "InvalidRequestError",
    "UnavailableError",
    "read_history",
    "read_request",
    "read_vintages",
]
