"""The warnings gathered while answering one request."""

from hedgeplan.v1 import warning_pb2


class Notices:
    """Warnings in the order raised, each once."""

    def __init__(self) -> None:
        self._seen: dict[tuple[str, str, str], None] = {}

    def add(self, code: str, message: str, product: str = "") -> None:
        """Warn. `code` is part of the contract, and is listed in docs/api.md."""
        self._seen[code, message, product] = None

    def messages(self) -> list[warning_pb2.Warning]:
        """The warnings, for a response."""
        return [
            warning_pb2.Warning(code=code, message=message, product=product)
            for code, message, product in self._seen
        ]


def amount(value: float) -> str:
    """A quantity as a planner would write it."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
