"""The recorder. One loop runs on every board, real or virtual."""
