"""A read-only ArcGIS feature service, whose one layer is the radios."""
