"""One model of stations, channels and responses, and the one reader that makes it from anybody's metadata."""
