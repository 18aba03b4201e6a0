"""The dispatcher agent."""

from agents.role import Role
from protocols.conversation import Script


class DispatcherRole(Role):
    def begin(self) -> Script[None]:
        yield from self.register()
