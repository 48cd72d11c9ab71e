"""The SCPI link. A `Link` asks its `queries` in a `session`, whose `transport` is `visa` or a `transcript`."""

from .error_queue import RefusedError
from .link import Link
from .messages import data_format, integers_in, items_in, quote, readable, unquote

__all__ = ["Link", "RefusedError", "data_format", "integers_in", "items_in", "quote", "readable", "unquote"]
