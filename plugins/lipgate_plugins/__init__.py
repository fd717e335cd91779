"""The built-in links and outputs. They use only the public API, as a vendor's would."""
