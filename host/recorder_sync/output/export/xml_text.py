"""Users' text, made fit for an XML file."""

import re

_FORBIDDEN = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def xml_text(text: str) -> str:
    """Replaces each character that XML 1.0 cannot hold, such as most control codes, by the replacement character."""
    return _FORBIDDEN.sub("\ufffd", text)
