"""What each radio is told so that it serves its subscriptions: triggers, and polling."""
