"""What a board's work costs depends on the records that it holds, and not on how many it has ever made."""

import errno
import random
from collections import Counter
from functools import partial

import pytest

from recorder_firmware import number_set
from recorder_firmware.journal import summary_file
from recorder_firmware.number_set import END, NumberSet
from recorder_shared import summary
from recorder_shared.card import Area, CardFiles
from test_support.bench import Bench, MemorySectors, MemoryStorage
from test_support.signals import noise


class Watched:
    """A storage that counts its calls, and can say that it is short of files."""

    def __init__(self, storage):
        self.storage, self.calls, self.most_records = storage, Counter(), 10**6

    def __getattr__(self, name):
        self.calls[name] += 1
        return getattr(self.storage, name)

    def room(self):
        self.calls["room"] += 1
        records = sum(name.endswith(".sum") for name in self.storage.names())
        return 10**9, 10**9, 10**6 if records <= self.most_records else 0


@pytest.fixture(params=["flash", "card"])
def storage(request):
    salts = partial(random.Random(1).getrandbits, 29)
    card = CardFiles(Area(MemorySectors(), 0, 1, bytearray(512)), (100, 8, 4, 8), salts)
    return Watched(card if request.param == "card" else MemoryStorage())


def boot(storage):
    return Bench(noise(1), storage=storage, fixed_storage=MemoryStorage())


def add_record(journal, peak_counts):
    found = summary.Summary()
    found.channels = [summary.Background(0, 0, 0, None)]
    found.segments = [summary.Segment(0, [summary.Peak(peak_counts, 0, 0, 0, 0)])]
    journal.begin()
    number = journal.open_number
    journal.append_summary(found.pack())
    journal.close()
    return number


def come_and_go(journal, records):
    """Frees each pair in reverse, as a pull does with a pulse and an earthquake."""
    for _ in range(records // 2):
        older, newer = add_record(journal, 1), add_record(journal, 1)
        journal.free(newer)
        journal.free(older)


def listing(bench):
    """The numbers that a host is told of, and the round trips that this takes."""
    requests = []
    bench.to_board = lambda data: requests.append(data) or data
    return [entry.number for entry in bench.session().entries()], len(requests)


def test_an_emptied_board_is_listed_in_one_round_trip(storage):
    bench = boot(storage)
    come_and_go(bench.recorder.journal, 2000)
    storage.calls.clear()
    assert listing(bench) == ([], 1)
    assert storage.calls["size"] == 0


@pytest.mark.parametrize("restarts", [False, True])
def test_an_old_record_costs_one_round_trip_however_many_have_followed_it(storage, restarts):
    bench = boot(storage)
    add_record(bench.recorder.journal, 1_000_000)
    come_and_go(bench.recorder.journal, 2000)
    add_record(bench.recorder.journal, 5)
    storage.calls.clear()
    assert listing(boot(storage) if restarts else bench) == ([1, 2002], 3)
    assert storage.calls.total() < 30


def test_records_that_the_storage_refused_are_not_looked_for(storage):
    bench = boot(storage)
    for _ in range(100):
        bench.recorder.journal.begin()
        bench.recorder.journal.close()
    assert listing(bench) == ([], 1)


def test_empty_files_hide_no_record():
    storage = MemoryStorage()
    storage.files = {summary_file(number): b"" for number in range(1, 41)} | {summary_file(41): b"damaged"}
    storage.files["00000041.wfm"] = b"damaged"
    assert listing(boot(storage))[0] == [41]


def test_a_record_that_could_not_be_removed_stays_listed(storage):
    def refuse(name):
        raise OSError(errno.EIO, "bad block")

    bench = boot(storage)
    number = add_record(bench.recorder.journal, 1)
    storage.remove = refuse
    with pytest.raises(OSError, match="bad block"):
        bench.recorder.journal.free(number)
    assert listing(bench)[0] == [number]


def test_eviction_takes_few_turns_and_does_one_thing_in_each(storage):
    bench = Bench(noise(1), storage=storage)
    journal = bench.recorder.journal
    largest = add_record(journal, 1_000_000)
    come_and_go(journal, 2000)
    peaks = random.Random(2).sample(range(1, 1000), 50)
    numbers = {peak: add_record(journal, peak) for peak in peaks}
    storage.most_records = 48
    turns, is_at_work = 0, True
    while is_at_work:
        storage.calls.clear()
        is_at_work = bench.recorder.eviction.step()
        turns += 1
        assert storage.calls["room"] + storage.calls["read"] + storage.calls["append"] <= 1
        assert storage.calls.total() <= 4
    assert turns < 80
    assert listing(bench)[0] == [largest, *sorted(numbers[peak] for peak in sorted(peaks)[3:])]


def members(numbers, below):
    found = [0]
    while (number := numbers.first_from(found[-1] + 1)) < below:
        found.append(number)
    return found[1:]


@pytest.mark.parametrize("span", [40, 1000, 99_999_999])
def test_the_set_of_numbers_agrees_with_python_s(span):
    chance, ours, theirs = random.Random(span), NumberSet(), set()
    pool = [chance.randint(1, span) for _ in range(200)]
    for _ in range(3000):
        number, change = chance.choice(pool), chance.choice(["add", "discard"])
        getattr(ours, change)(number)
        getattr(theirs, change)(number)
        least = chance.choice(pool) + chance.randint(-1, 1)
        assert ours.first_from(least) == min((each for each in theirs if each >= least), default=END)
    assert members(ours, END) == sorted(theirs)
    assert ours.first_from(2**32 - 1) >= END


def test_the_set_does_not_grow_as_numbers_come_and_go():
    numbers = NumberSet()
    numbers.add(1)
    for number in range(2, 10_000):
        numbers.add(number)
        numbers.discard(number)
    assert len(numbers._words.tobytes()) == 8


def test_a_full_heap_hides_no_number(monkeypatch):
    def no_room(*arguments):
        raise MemoryError

    numbers = NumberSet()
    numbers.add(5)
    monkeypatch.setattr(number_set, "array", no_room)
    numbers.add(100)
    assert members(numbers, 103) == [5, 100, 101, 102]


_SET_ON_A_BOARD = """
import json
from recorder_firmware.number_set import END, NumberSet
numbers = NumberSet()
for step in range(3000):
    numbers.add(1 + step * 1009 % 3000)
for number in range(1, 3001):
    if number % 97:
        numbers.discard(number)
numbers.add(99_999_999)
found = [0]
while found[-1] < END:
    found.append(numbers.first_from(found[-1] + 1))
print(json.dumps([found[1:-1], numbers.first_from(2**32 - 1) >= END]))
"""


@pytest.mark.parametrize("name", ["micropython", "micropython-arm"])
def test_the_set_works_on_micropython_s_arrays(run_on, name):
    assert run_on(name, _SET_ON_A_BOARD) == [[*range(97, 3001, 97), 99_999_999], True]
