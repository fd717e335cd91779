"""A regular package, because one of the test tools installs a `tests` of its own."""
