"""The gateway itself: ingest, fleet, delivery and control."""
