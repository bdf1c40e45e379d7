// A GPS receiver's two outputs. gps.py says when they change.
const { ask } = require('./bench');

class Receiver {
  constructor(chip, wires) {
    this.pins = chip.pins;
    this.wires = wires;
    this.pins.drive(wires.gps_pps, 0);
    this.pins.drive(wires.gps_nmea, 1);
    this.fetch();
  }

  fetch() {
    this.changes = ask('gps_changes').reverse();
    this.nextNs = this.changes.at(-1)[0];
  }

  happen() {
    const [, wire, level] = this.changes.pop();
    this.pins.drive(this.wires[wire], level);
    if (this.changes.length) this.nextNs = this.changes.at(-1)[0];
    else this.fetch();
  }
}

module.exports = { Receiver };
