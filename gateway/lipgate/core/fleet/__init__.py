"""Each radio's state, and the pure rules that change it."""
