"""The name under which the first release pickled an `OnlineCleaner`, kept so that those load."""

from mtcsc._api.online_cleaner import OnlineCleaner

__all__ = ["OnlineCleaner"]
