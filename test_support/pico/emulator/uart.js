// A PL011 whose bytes take their time, through FIFOs of 32 (RP2040 datasheet, 4.2). rp2040js's sends at once.
const { BasePeripheral } = require('rp2040js');

const [DATA, FLAGS, WHOLE_DIVISOR, PART_DIVISOR, MASK, RAW, MASKED, CLEAR] = [0, 0x18, 0x24, 0x28, 0x38, 0x3c, 0x40, 0x44];
const [RECEIVED, SENT, TIMED_OUT] = [0x10, 0x20, 0x40];
const [FIFO_BYTES, LEVEL_BYTES, FIRST_IRQ, FIRST_ADDRESS] = [32, 4, 20, 0x40034];
const CLOCK_RATIO = 5 / 3;

class Uart extends BasePeripheral {
  constructor(chip, number) {
    super(chip.rp2040, 'UART');
    this.rp2040.peripherals[FIRST_ADDRESS + 4 * number] = this;
    this.chip = chip;
    this.irq = FIRST_IRQ + number;
    this.settings = { [MASK]: 0, [WHOLE_DIVISOR]: 1, [PART_DIVISOR]: 0 };
    this.raised = 0;
    this.coming = []; // on the line
    this.unread = [];
    this.going = []; // the first is in the shift register
    this.gone = [];
    this.arrival = chip.clock.createAlarm(() => this.arrive());
    this.departure = chip.clock.createAlarm(() => this.depart());
    this.silence = chip.clock.createAlarm(() => this.change(this.unread.length && TIMED_OUT, 0));
  }

  get baud() {
    return this.rp2040.clkPeri / 16 / (this.settings[WHOLE_DIVISOR] + this.settings[PART_DIVISOR] / 64);
  }

  change(raise, lower) {
    this.raised = (this.raised | raise) & ~lower;
    this.rp2040.setInterrupt(this.irq, (this.raised & this.settings[MASK]) > 0);
  }

  receive(bytes) {
    if (bytes.length && !this.coming.length) this.arrival.schedule(1e10 / this.baud);
    this.coming.push(...bytes);
  }

  arrive() {
    const byte = this.coming.shift();
    if (this.unread.length < FIFO_BYTES) this.unread.push(byte);
    if (this.coming.length) this.arrival.schedule(1e10 / this.baud);
    this.silence.schedule(32e9 / this.baud);
    this.change(this.unread.length >= LEVEL_BYTES && RECEIVED, 0);
  }

  depart() {
    this.chip.limitClockRatio('UART', CLOCK_RATIO);
    this.gone.push(this.going.shift());
    if (this.going.length) this.departure.schedule(1e10 / this.baud);
    this.change(this.going.length - 1 === LEVEL_BYTES && SENT, 0);
  }

  readUint32(offset) {
    const [unread, going] = [this.unread.length, this.going.length];
    switch (offset) {
      case DATA:
        this.chip.limitClockRatio('UART', CLOCK_RATIO);
        this.change(0, (unread <= LEVEL_BYTES && RECEIVED) | (unread <= 1 && TIMED_OUT));
        return this.unread.shift() ?? 0;
      case FLAGS: // busy, nothing to read, no room to send, no room to receive, nothing to send
        return ((going > 0) << 3) | (!unread << 4) | ((going > FIFO_BYTES) << 5) | ((unread === FIFO_BYTES) << 6) | ((going <= 1) << 7);
      case RAW:
        return this.raised;
      case MASKED:
        return this.raised & this.settings[MASK];
    }
    return this.settings[offset] ?? 0;
  }

  writeUint32(offset, value) {
    if (offset === CLEAR) return this.change(0, this.rawWriteValue);
    if (offset !== DATA) this.settings[offset] = value;
    else if (this.going.length <= FIFO_BYTES && this.going.push(value & 0xff) === 1) this.departure.schedule(1e10 / this.baud);
    this.change(0, this.going.length - 1 > LEVEL_BYTES && SENT);
  }
}

module.exports = { Uart };
