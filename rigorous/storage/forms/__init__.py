"""The stored forms of the results that are not plain data. A form keeps the mathematics, and drops the working state.

Each is a dataclass whose fields are the result's attributes of those names, unless `taken` gives them. `restored` makes
the result again. What a form leaves out is computed anew if it is ever needed.
"""

from typing import Any

from rigorous.errors import InputError
from rigorous.storage.codec import declared


class Form:
    @staticmethod
    def taken(result: Any) -> dict[str, Any]:
        return {}

    def restored(self) -> Any:
        raise NotImplementedError

    def _own(self, cls: type) -> dict[str, Any]:
        """The fields that this form shares with a result."""
        return {name: getattr(self, name) for name in declared(cls) if name in vars(self)}


def require(holds: Any, failure: str) -> None:
    if not holds:
        raise InputError(failure)
