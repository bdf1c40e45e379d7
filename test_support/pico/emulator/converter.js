// The ADS131M04's pins: SPI in mode 1, DRDY, and its queue of two results. ads131m04.py makes the frames.
const { ask, fromHex, toHex } = require('./bench');

const [FRAME_BYTES, FRAME_BITS, BLIP_NS] = [18, 144, 1000];

class Converter {
  constructor(chip, wires) {
    this.clock = chip.clock;
    this.pins = chip.pins;
    this.wires = wires;
    this.received = Buffer.alloc(FRAME_BYTES);
    this.bit = null; // while it is not selected
    this.hasBeenCommanded = false;
    this.schedule();
    this.pins.drive(wires.adc_dout, 0);
    this.pins.onChange(wires.adc_cs, (level) => (level ? this.deselect() : this.select()));
    this.pins.onChange(wires.adc_sclk, (level) => this.bit === null || (level ? this.rise() : this.fall()));
  }

  /** Conversions are counted from the last reset or change of rate. */
  schedule() {
    const timing = ask('adc_timing');
    this.stopsNs = timing.stops_ns ?? Infinity;
    if (timing.first_ns !== this.firstNs) {
      [this.firstNs, this.periodNs] = [timing.first_ns, timing.period_ns];
      this.finished = this.unread = Math.max(Math.ceil((this.clock.nanos - this.firstNs) / this.periodNs), 0);
      this.isInBlip = false;
      this.pins.drive(this.wires.adc_drdy, 1);
    }
    this.forgetFrames();
  }

  forgetFrames() {
    this.frames = Buffer.alloc(0);
  }

  get nextNs() {
    const readyNs = this.firstNs + this.finished * this.periodNs;
    return readyNs > this.stopsNs ? Infinity : readyNs - BLIP_NS * !this.isInBlip;
  }

  /** DRDY is low while a result is unread, but for a blip before each new one. */
  happen() {
    this.finished += this.isInBlip;
    this.isInBlip = !this.isInBlip;
    this.pins.drive(this.wires.adc_drdy, this.isInBlip);
  }

  select() {
    const sent = Math.min(Math.max(this.unread, this.finished - 2), Math.max(this.finished - 1, 0));
    this.unread = Math.min(sent + 1, this.finished);
    this.at = (sent - this.firstFrame) * FRAME_BYTES;
    if (!(this.at >= 0 && this.at < this.frames.length)) {
      [this.frames, this.firstFrame, this.at] = [fromHex(ask('adc_frames', sent)), sent, 0];
    }
    this.sending = this.frames;
    this.received.fill(0);
    this.bit = 0;
    if (this.unread === this.finished) this.pins.drive(this.wires.adc_drdy, 1);
  }

  rise() {
    this.pins.drive(this.wires.adc_dout, (this.sending[this.at + (this.bit >> 3)] >> (7 - (this.bit & 7))) & 1);
  }

  fall() {
    this.received[this.bit >> 3] |= this.pins.level(this.wires.adc_din) << (7 - (this.bit & 7));
    this.bit++;
  }

  deselect() {
    const bits = this.bit;
    this.bit = null;
    if (!bits) return;
    if (bits !== FRAME_BITS) throw new Error(`a frame of the ADC had ${bits} bits`);
    const isCommand = this.received.readUInt16BE(0) > 0;
    if (isCommand || this.hasBeenCommanded) {
      ask('adc_obey', toHex(this.received));
      this.schedule();
    }
    this.hasBeenCommanded = isCommand;
  }
}

module.exports = { Converter };
