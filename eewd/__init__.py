"""An earthquake early warning daemon. Its interfaces are the commands, the config file and the messages.

For Python there are `replay`, `subscribe` and the message classes. Everything else here may change.
"""

from importlib import import_module

__version__ = "0.1.0"
__all__ = ["EventMessage", "OnsiteMessage", "SiteMessage", "StatusMessage", "__version__", "replay", "subscribe"]

_MODULES = {"replay": "eewd.api.replaying", "subscribe": "eewd.api.subscribing"}


def __getattr__(name: str) -> object:
    """Each is imported when it is first used, since every command begins by importing this module."""
    if name not in __all__:
        raise AttributeError(f"module 'eewd' has no attribute {name!r}")
    return getattr(import_module(_MODULES.get(name, "eewd.core.messages")), name)


def __dir__() -> list[str]:
    return __all__
