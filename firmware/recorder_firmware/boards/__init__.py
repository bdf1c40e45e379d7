"""Each module here is a board: the only code that knows where samples, time, storage and link come from."""
