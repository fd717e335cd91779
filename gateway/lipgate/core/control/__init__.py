"""The operations that interfaces offer, and the checks that every request passes."""
