"""A Pico without a processor, for tests that need many boots and no timing. `pico.ModelPico` is the way in."""
