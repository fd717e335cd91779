"""The way down: airtime, and the exchanges with a radio."""
