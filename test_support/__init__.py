"""What the tests of every package share: signals, and recorders to feed them to."""
