"""Sending to radios: airtime queues, routing, request and response, and locating."""
