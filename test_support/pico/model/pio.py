"""The RP2040's PIO state machines and DMA channels (datasheet, sections 3 and 2.5), as far as a recorder needs them."""

from collections import deque

from test_support.pico import require

_WORD = 0xFFFFFFFF
_WRITE_ADDRESS_TRIGGER = 11
_UNPACED = 0x3F


class Program:
    def __init__(self, options):
        self.options = options
        self.steps = []  # each [name, operands, side-set, delay]
        self.labels = {}
        self.wrap_target = 0

    def add(self, name, *operands):
        if name == "label":
            self.labels[operands[0]] = len(self.steps)
        elif name == "wrap_target":
            self.wrap_target = len(self.steps)
        elif name in ("side", "delay"):
            self.steps[-1][2 if name == "side" else 3] = operands[0]
        else:
            require(name not in ("set", "wait") or 0 <= operands[-1] < 32, f"{name} holds only five bits")
            self.steps.append([name, operands, None, 0])

    def check(self):
        sides = [step[2] is not None for step in self.steps]
        require(any(sides) == ("sideset_init" in self.options), "side() and sideset_init go together")
        most = 31 >> (any(sides) + (any(sides) and not all(sides)))
        require(all(step[3] <= most for step in self.steps), f"a delay is over {most}")


class StateMachine:
    """`pins` has level(pin, t), reaches(pin, level, t) and drive(pin, level, t)."""

    def __init__(self, program, wiring, pins, now_s):
        program.check()
        require(1908 <= wiring["freq"] <= 125e6, "freq is out of range")
        self.program, self.wiring, self._pins = program, wiring, pins
        self.is_active = False
        self.now_s = now_s
        self.registers = {"x": 0, "y": 0, "osr": 0, "null": 0}
        self.at = self._isr = self._shifted = 0
        self.to_pull = deque()
        self.pushed = deque()  # (time, big-endian words)
        self.at_wrap_target = lambda until_s: False  # a chance to skip ahead
        for name, base in (("set_init", "set_base"), ("sideset_init", "sideset_base")):
            if name in program.options:
                pins.drive(wiring[base], program.options[name] == "high", now_s)

    def run(self, until_s):
        steps, cycle_s = self.program.steps, 1 / self.wiring["freq"]
        while self.is_active and self.now_s < until_s:
            if self.at == self.program.wrap_target and self.at_wrap_target(until_s):
                return
            name, operands, side, delay = steps[self.at]
            if side is not None:
                self._pins.drive(self.wiring["sideset_base"], side, self.now_s)
            if name == "wait":
                level, source, index = operands
                pin = index if source == "gpio" else self.wiring["in_base"] + index
                if (reached_s := self._pins.reaches(pin, level, self.now_s)) > self.now_s:
                    self.now_s = min(reached_s, until_s)
                    continue
            self.at = self.at + 1 if self.at + 1 < len(steps) else self.program.wrap_target
            if name not in ("wait", "nop"):
                getattr(self, "_" + name)(*operands)
            self.now_s += (1 + delay) * cycle_s

    def _jmp(self, condition, label):
        if condition == "pin":
            taken = self._pins.level(self.wiring["jmp_pin"], self.now_s)
        else:
            name = {"x_dec": "x", "y_dec": "y"}[condition]
            taken = self.registers[name]
            self.registers[name] = taken - 1 & _WORD
        if taken:
            self.at = self.program.labels[label]

    def _set(self, target, value):
        if target == "pins":
            self._pins.drive(self.wiring["set_base"], value, self.now_s)
        else:
            self.registers[target] = value

    def _mov(self, target, source):
        self.registers[target] = self.registers[source]

    def _pull(self):
        require(self.to_pull, "pull() would wait for ever")
        self.registers["osr"] = self.to_pull.popleft()

    def _in_(self, source, bits):
        value = self._pins.level(self.wiring["in_base"], self.now_s) if source == "pins" else self.registers[source]
        value &= (1 << bits) - 1
        if self.program.options.get("in_shiftdir") == "right":
            self._isr = self._isr >> bits | value << 32 - bits
        else:
            self._isr = (self._isr << bits | value) & _WORD
        self._shifted += bits
        if self.program.options.get("autopush") and self._shifted >= 32:
            self._push()

    def _push(self):
        self.pushed.append((self.now_s, self._isr.to_bytes(4, "big")))
        self._isr = self._shifted = 0


class AdcShortcut:
    """Stepping through every frame takes longer than real time, so most are made by the rule that the others show.

    The first frames, and those around each edge of PPS, are stepped through, and must obey that rule.
    """

    def __init__(self, machine, adc, pps_steady_until):
        self._machine, self._adc, self._steady_until = machine, adc, pps_steady_until
        self._stepping = None  # the conversion that is being stepped through, and the words that it has pushed
        self._delays_s, self._last_byte, self._valid_until_s = [], b"", 0
        self.stepped = 0
        machine.at_wrap_target = self._skip
        push = machine._push

        def spy():
            push()
            self._stepping[1].append(machine.pushed[-1])

        machine._push = spy

    def _slot(self, conversion, count):
        return self._adc.frame(conversion)[:17] + (count & 0xFFFF).to_bytes(2, "big") + self._last_byte

    def _learn(self, conversion, words):
        ready_s, slot = self._adc.ready_s(conversion), b"".join(word for _, word in words)
        require(ready_s < words[0][0] < ready_s + self._adc.period_s, "the ADC's frame was a conversion old")
        self._delays_s, self._last_byte = [time_s - ready_s for time_s, _ in words], slot[-1:]
        require(slot == self._slot(conversion, self._machine.registers["x"] + 1), "PIO did not read the ADC's frame")
        self._valid_until_s = self._steady_until(ready_s) if self.stepped >= 3 else 0
        self.stepped += 1

    def _skip(self, until_s):
        machine, adc = self._machine, self._adc
        if self._stepping and self._stepping[1]:
            self._learn(*self._stepping)
        end = min(adc.finished(until_s), adc.finished(self._valid_until_s) - 1)
        if end > adc.unread:
            x = machine.registers["x"] + adc.unread
            slots = b"".join(self._slot(conversion, x - conversion) for conversion in range(adc.unread, end))
            ready_s = adc.ready_s(end - 1)
            machine.pushed.append((ready_s, slots[:-20]))
            machine.pushed.extend((ready_s + each, slots[-20:][4 * n :][:4]) for n, each in enumerate(self._delays_s))
            machine.registers["x"], machine.now_s, adc.unread = x - end & _WORD, ready_s + self._delays_s[-1], end
        self._stepping = adc.unread, []
        return adc.finished(until_s) <= adc.unread


class Dma:
    def __init__(self):
        self.channels = []
        self.buffers = {}  # address: (the board's index for it, its size)
        self.writes = []  # (index, offset, bytes) that the board has yet to be told of

    def claim(self):
        require(len(self.channels) < 12, "there are 12 DMA channels")
        self.channels.append({"left": 0})
        return len(self.channels) - 1

    def configure(self, number, read, write, count, control, trigger):
        """`read` and `write` are ["fifo", machine], ["register", channel, word] or ["memory", address, first word]."""
        require(0 < count <= 0x0FFFFFFF, "the RP2350 keeps the count's top bits for a mode")
        defaults = {"size": 2, "inc_read": True, "inc_write": True, "treq_sel": _UNPACED, "chain_to": number}
        channel = self.channels[number]
        channel.update(defaults | control, read=read, write=write, count=count, number=number)
        if read[0] == "fifo":
            request = (4, 5, 6, 7, 12, 13, 14, 15)[read[1]]
            require(channel["treq_sel"] == request, f"state machine {read[1]} asks by DREQ {request}")
            require(not channel["inc_read"] and channel["inc_write"], "a FIFO stays put, and a buffer must not")
        if trigger:
            self._trigger(channel)

    def _trigger(self, channel):
        channel["left"] = channel["count"]
        if channel["write"][0] == "register":
            _, target, word = channel["write"]
            require(word == _WRITE_ADDRESS_TRIGGER and channel["count"] == 1, "only AL2_WRITE_ADDR_TRIG is modelled")
            require(not channel["inc_read"] and not channel["inc_write"], "this would work only once")
            channel["left"] = 0
            self.channels[target]["write"] = ["memory", channel["read"][2]]
            self._trigger(self.channels[target])

    def drain(self, machine_id, pushed, now_s):
        channel = next((each for each in self.channels if each.get("read") == ["fifo", machine_id]), None)
        words = b""
        while pushed and pushed[0][0] <= now_s:
            words += pushed.popleft()[1]
        while words:
            require(channel and channel["left"], "nothing empties the state machine's FIFO")
            taken, words = words[: 4 * channel["left"]], words[4 * channel["left"] :]
            require(channel["size"] == 0 or channel.get("bswap"), "only bytes and swapped words are modelled")
            self._store(channel, taken[3::4] if channel["size"] == 0 else taken)
            channel["left"] -= len(taken) // 4
            if not channel["left"] and channel["chain_to"] != channel["number"]:
                self._trigger(self.channels[channel["chain_to"]])

    def _store(self, channel, data):
        address = channel["write"][1]
        for start, (index, size) in self.buffers.items():
            if start <= address and address + len(data) <= start + size:
                self.writes.append((index, address - start, data))
                channel["write"] = ["memory", address + len(data)]
                return
        require(False, "DMA wrote outside its buffer")
