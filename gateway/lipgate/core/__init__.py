"""The gateway itself. `app.py` builds it, and `api.py` is what interfaces see of it."""
