"""The search, under the name by which the package imports it."""

from rigorous.connections.search import connections

__all__ = ["connections"]
