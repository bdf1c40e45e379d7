// The level of each GPIO. One that nothing outside drives follows the chip's own output or pull.
const { GPIOPinState } = require('rp2040js');

const isHigh = (state) => state === GPIOPinState.High || state === GPIOPinState.InputPullUp;

class Pins {
  constructor(rp2040) {
    this.gpio = rp2040.gpio;
    this.levels = this.driven = 0;
    this.watchers = [];
    // rp2040js asks all 30 pins for each bit that a state machine reads.
    Object.defineProperty(rp2040, 'gpioValues', { get: () => this.levels });
    this.gpio.forEach((pin, number) => pin.addListener((state) => this.driven & (1 << number) || this.set(number, isHigh(state))));
  }

  level(number) {
    return (this.levels >> number) & 1;
  }

  /** From outside. */
  drive(number, level) {
    this.driven |= 1 << number;
    this.set(number, level);
  }

  release(number) {
    this.driven &= ~(1 << number);
    this.set(number, isHigh(this.gpio[number].value));
  }

  onChange(number, watcher) {
    this.watchers[number] = watcher;
  }

  set(number, level) {
    if (this.level(number) === +level) return;
    this.levels ^= 1 << number;
    this.gpio[number].rawInputValue = !!level;
    this.watchers[number]?.(+level);
  }

  /** Passes on what a PIO block has changed. */
  follow(pio) {
    let changed = (pio.pinValues ^ pio.oldPinValues) | (pio.pinDirections ^ pio.oldPinDirections);
    pio.oldPinValues = pio.pinValues;
    pio.oldPinDirections = pio.pinDirections;
    for (; changed; changed &= changed - 1) this.gpio[31 - Math.clz32(changed & -changed)].checkForUpdates();
  }
}

module.exports = { Pins };
