"""Opens the pickles of release 0.2.0, which name this module. They hold a rewritten model with all of its steps."""

from typing import Any

from poslp.model import Model

GeneralLP = Model


class Rewritten:
    """Turns into the caller's model as it is unpickled. The steps are dropped, and a solve finds them anew."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        reading = tuple(note for note in state["notes"] if not note.startswith("rewritten: "))
        vars(self).update(vars(state["chain"].lp), integer=state["integer"], notes=reading, derived={})
        self.__class__ = Model  # type: ignore[assignment]
