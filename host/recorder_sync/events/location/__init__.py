"""From samples to picks, and from picks to hypocentres. Only arithmetic: nothing here knows the store."""
