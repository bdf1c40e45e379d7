"""Where records come from: the serial link, boards and their cards, and virtual recorders that play files."""
