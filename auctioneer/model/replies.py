"""What can come back from an agent."""

from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Lost:
    """The stream broke, or there is none yet. The agent has to be told the terms and the prices again."""

    reason: str


@dataclass(frozen=True)
class Failed:
    """There is no use in waiting longer. The reason goes on from the agent's name: "could not be reached at …"."""

    reason: str


Reply: TypeAlias = bytes | Lost | Failed
"""The bytes are an Answer, unless the agent is at fault."""
