"""What every transport is given, and what it promises.

A transport is `async def host(roles, hooks)`. It starts the roles, carries their messages and
returns once every one of them has its `finish`. Messages from one sender to one receiver arrive
once and in order; nothing is promised about the order between senders. A question that is not
answered by its deadline gets `protocols.conversation.failure` for an answer.
"""

from collections.abc import Callable
from dataclasses import dataclass

from protocols.message import Message

Post = Callable[[list[Message]], None]


class TransportError(Exception):
    """The messages cannot be carried; the text says why."""


class RunOverError(TransportError):
    """Nor would it help to start the agents again from their journals."""


@dataclass
class Hooks:
    tap: Callable[[Message], None] = lambda message: None
    """Sees every message of the run, as it is sent."""
    attach: Callable[[Post], None] = lambda post: None
    """Receives a function that sends what a role said outside `receive`, as in
    `post(monitor.act(monitor.pace, 60))`. Call it on the transport's event loop."""
    paced: bool = False
    """The run may be halted for any length of time, so silence is not a fault."""
