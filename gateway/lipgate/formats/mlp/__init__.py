"""OMA's Mobile Location Protocol, versions 3.0 to 3.5."""
