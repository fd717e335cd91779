"""The operations that every interface offers, behind one access check."""
