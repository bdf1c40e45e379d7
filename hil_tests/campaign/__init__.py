"""The fault campaign. docs/internals/faults.md has its rule, and what each part does to break it."""
