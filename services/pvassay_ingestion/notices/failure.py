"""Why a notice was not delivered."""

TIMEOUT_S = 10


class Undelivered(Exception):
    """The message is shown to every reader of the site, so it holds no address and no secret."""

    def __init__(self, message: str, *, unreachable: bool = False) -> None:
        super().__init__(message)
        self.unreachable = unreachable
        """Whether the subscriber's other notices would fail too."""
