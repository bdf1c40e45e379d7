"""How hard the ground shook in each record, and whether that exceeded the levels of a facility."""
