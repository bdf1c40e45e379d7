import pytest

from recorder_sync.network.contacts import Failure

URL = "socket://127.0.0.1:7000"


@pytest.mark.parametrize(
    ("stored", "failure"),
    [
        (f"{URL}: no usable answer in 10 s", Failure("no usable answer in 10 s", URL)),
        ("e661: record 3 stays on the recorder: damaged", Failure("e661: record 3 stays on the recorder: damaged")),
    ],
)
def test_the_text_that_every_release_stores_is_read_as_a_failure(network, stored, failure):
    contacts = network.store.contacts
    contacts.note_call(URL, stored)
    assert (contacts.failure(URL), str(failure)) == (failure, stored)
    contacts.note_call(URL, None)
    assert contacts.failure(URL) is None
