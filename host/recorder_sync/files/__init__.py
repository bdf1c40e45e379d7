"""Reading people's files as they come, and writing ours so that they last."""
