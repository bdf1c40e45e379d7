"""The name of a Pico's USB serial port, which lasts although the device behind it changes at each reset."""


class NamedPort:
    """A device that a host finds through the symbolic link `link`, from when it appears until it is closed."""

    def __init__(self, link, device):
        self._link = link
        self.device = device

    def has_appeared(self):
        return self._link.is_symlink()

    def appear(self):
        if not self.has_appeared():
            self._link.symlink_to(self.device)

    def close(self):
        self._link.unlink(missing_ok=True)
