"""The states of one ion with their origin: the contents of states.json, and of the shipped tables.

This module imports only the standard library, so that a look-up starts at once.
"""

import json
from dataclasses import asdict, dataclass
from typing import Any

from hmimpi.errors import InputError, LevelUnavailable
from hmimpi.state import Omission, State, quantum_number

_FORMAT = {"format": "hmimpi states", "format_version": 1}


@dataclass(frozen=True)
class Catalogue:
    """`origin` holds the scan's input text, its settings and the versions of its software."""

    ion: str
    states: tuple[State, ...]
    omitted: tuple[Omission, ...]
    origin: dict[str, Any]

    def find(self, v: int, N: int) -> State:
        """One level. Raises LevelUnavailable, with the reason, if it has no value here."""
        v, N = quantum_number("v", v), quantum_number("N", N)
        for state in self.states:
            if (state.v, state.N) == (v, N):
                return state
        for omission in self.omitted:
            if omission.N == N and omission.v_first <= v <= omission.v_last:
                raise LevelUnavailable(f"{self.ion} v = {v}, N = {N}: {omission.reason}")
        v_max, N_max = (max((getattr(state, name) for state in self.states), default=None) for name in "vN")
        held = f"which reach v = {v_max} and N = {N_max}" if self.states else "which hold no level"
        raise LevelUnavailable(
            f"{self.ion} v = {v}, N = {N} is not in these results, {held}; if it exists, a scan can compute it"
        )

    def to_json(self) -> str:
        """JSON with a line for each state."""
        head = _FORMAT | {"ion": self.ion, "origin": self.origin}
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in head.items()]
        for key, rows in (("omitted", self.omitted), ("states", self.states)):
            lines.append(f'"{key}": [\n' + ",\n".join(json.dumps(asdict(row)) for row in rows) + "\n]")
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def from_json(cls, data: bytes, name: str) -> "Catalogue":
        """The inverse of `to_json`. `name` is for the error message."""
        try:
            content = json.loads(data)
            if any(content[key] != value for key, value in _FORMAT.items()):
                raise ValueError("it has another format")
            states = tuple(State(**row) for row in content["states"])
            return cls(content["ion"], states, tuple(Omission(**row) for row in content["omitted"]), content["origin"])
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{name} is not a states.json that this hmimpi can read: {error}") from None
