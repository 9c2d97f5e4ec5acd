"""How the product speaks to its user: the error for bad input, and the log for notes."""

import logging

log = logging.getLogger("pimdse")


class InputError(ValueError):
    """Something the user gave is wrong. The message names the place, the cause and the remedy."""

    def __init__(self, place: object, cause: str, remedy: str) -> None:
        super().__init__(str(place), cause, remedy)
        self.place, self.cause, self.remedy = str(place), cause, remedy

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}. {self.remedy}."


class MachineFault(InputError):
    """The machine has failed the work, as with a full disk. The run stops, and can be resumed."""
