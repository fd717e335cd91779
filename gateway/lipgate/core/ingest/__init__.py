"""From a link's message to a committed journal entry."""
