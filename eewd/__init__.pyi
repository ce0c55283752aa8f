from eewd.api.replaying import replay
from eewd.api.subscribing import subscribe
from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage, StatusMessage

__all__ = ["EventMessage", "OnsiteMessage", "SiteMessage", "StatusMessage", "__version__", "replay", "subscribe"]
__version__: str
