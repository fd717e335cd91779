"""The way up: from a link into the journal and the fleet, and on to outputs."""
