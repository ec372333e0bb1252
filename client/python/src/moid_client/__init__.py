"""A client for moid nodes. Only the names below are public, and their modules are not."""

from ._client import Client
from ._errors import Error, Notice
from ._types import Change, Decision, Delivery, File, Found, Listing, Receipt, Record, Registration, Text, Value

__all__ = [
    "Change",
    "Client",
    "Decision",
    "Delivery",
    "Error",
    "File",
    "Found",
    "Listing",
    "Notice",
    "Receipt",
    "Record",
    "Registration",
    "Text",
    "Value",
]
