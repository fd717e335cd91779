"""Positions and events as signed HTTP posts."""

from .output import WebhookOutput

__all__ = ["WebhookOutput"]
