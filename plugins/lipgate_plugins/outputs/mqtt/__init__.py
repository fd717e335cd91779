"""Positions, events and requests over MQTT."""

from .output import MqttOutput

__all__ = ["MqttOutput"]
