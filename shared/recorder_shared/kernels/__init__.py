"""Fixed-point kernels: the code that handles every sample. docs/internals/kernels.md explains how they are compiled.

None allocates, and every result fits a signed word of 32 bits, so every runtime agrees. Some idioms recur:

- `int(...)` stands round a call of another kernel, or round another module's constant, since viper takes either for
  an object.
- `sample |= -(sample >> 31 << 31)` follows a load that may be negative, since viper on x86-64 reads words as unsigned.
  It costs nothing once compiled. Outside a loop over samples, `word()` does the same.
- `(x >> n) * c + ((x & mask) * c >> n)` is x * c / 2**n without a 64-bit product. In a feedback loop the bits that are
  shifted out are carried to the next sample, or small signals would stall.
- A pole pair is two integrators: `band += b * (x - low - band)`, and then `low += a * band`. Its coefficients are of
  the order of the corner frequency, not its square, so 15 bits place a 1 Hz corner at 1000 samples a second.
"""

FULL_SCALE = 0x800000
MISSING = -FULL_SCALE - 1  # stands in the stream for a sample that was lost
MAX_HOP_FRAMES = 32  # the kernels' sums and headroom rely on this
