"""A network's results as users get them: events and records as types, and the reviewing and publishing of events."""
