// An RP2040 from one reset to the next: rp2040js's, with the time that its parts take, and what it lacks.
const fs = require('node:fs');
const { RP2040 } = require('rp2040js');
const { ask, toHex } = require('./bench');
const { Pins } = require('./pins');
const { Processor } = require('./processor');

const [SSI, TIMER, WATCHDOG, RING_OSCILLATOR] = [0x18000, 0x40054, 0x40058, 0x40060];
const [SSI_DATA, READ_UNIQUE_ID, RANDOM_BIT] = [0x60, 0x4b, 0x1c];
const [FLASH_START, FLASH_BYTES, BLOCK_BYTES, ROM_TABLE] = [0x10000000, 2 << 20, 4096, 0x14];
const [EXCEPTION_CYCLES, LONGEST_STEP_NS, USB_HZ] = [15, 1e6, 48e6];

/** Calls `hook(offset, value)` before each write to a peripheral's registers. */
function beforeWrite(peripheral, hook) {
  const write = peripheral.writeUint32.bind(peripheral);
  peripheral.writeUint32 = (offset, value) => {
    hook(offset, value);
    write(offset, value);
  };
}

/** Reads of that register give what `read()` does, unless it is undefined. */
function answerReads(peripheral, register, read) {
  const otherwise = peripheral.readUint32.bind(peripheral);
  peripheral.readUint32 = (offset) => (offset === register ? read() : undefined) ?? otherwise(offset);
}

class Chip {
  constructor(plan) {
    const rp2040 = (this.rp2040 = new RP2040());
    this.clock = rp2040.clock;
    this.pins = new Pins(rp2040);
    this.sources = []; // each has `nextNs` and `happen()`
    this.machines = rp2040.pio.flatMap((pio) => pio.machines);
    this.running = new Map(); // each state machine that is enabled, and the time that it has reached
    this.busyNs = this.longestEraseNs = 0;
    this.afterWork = () => {};
    this.load(plan);
    this.followSystemClock();
    this.timeStateMachines();
    this.addIdentity(plan.serial);

    const clock = this.clock;
    const firstNs = plan.first_ticks_ms * 1e6;
    rp2040.peripherals[TIMER].clock = { get nanos() { return clock.nanos + firstNs; } };
    this.watchdog = rp2040.peripherals[WATCHDOG];
    this.watchdog.reason = +plan.by_watchdog;
    this.watchdog.onWatchdogTrigger = () => ask('reset');
    rp2040.onBreak = () => this.processor.fault('a panic');
    // rp2040js only logs SEV, without which the processor sleeps through events that it has sent itself.
    const info = (_, text) => (rp2040.core.eventRegistered ||= text === 'SEV');
    rp2040.logger = { debug() {}, info, warn() {}, error: (_, text) => this.processor.fault(text) };
  }

  load(plan) {
    const { rp2040 } = this;
    const rom = fs.readFileSync(plan.rom);
    const files = fs.readFileSync(plan.flash);
    rp2040.loadBootrom(new Uint32Array(Uint8Array.from(rom).buffer));
    rp2040.flash.set(fs.readFileSync(plan.micropython));
    this.filesStart = FLASH_BYTES - files.length;
    rp2040.flash.set(files, this.filesStart);
    const routine = (code) => rom.readUInt16LE(rom.indexOf(code, rom.readUInt16LE(ROM_TABLE)) + 2) & ~1;
    const traps = new Map([
      [routine('RE'), (start, bytes) => this.erase(start, bytes)],
      [routine('RP'), (start, source, bytes) => this.program(start, source, bytes)],
      [routine('FC'), () => this.processor.flushCache()],
    ]);
    this.processor = new Processor(rp2040, traps);
    rp2040.core.PC = FLASH_START;
  }

  erase(start, bytes) {
    for (let at = start; at < start + bytes; at += BLOCK_BYTES) {
      const eraseNs = 1e9 * ask('erase', (at - this.filesStart) / BLOCK_BYTES);
      this.rp2040.flash.fill(0xff, at, at + BLOCK_BYTES);
      this.longestEraseNs = Math.max(this.longestEraseNs, eraseNs);
      this.stall(eraseNs);
    }
  }

  program(start, source, bytes) {
    const data = Array.from({ length: bytes }, (_, index) => this.rp2040.readUint8(source + index));
    this.rp2040.flash.set(data, start);
    this.stall(1e9 * ask('program', start - this.filesStart, toHex(data)));
  }

  /** The flash's unique id, and the ring oscillator's random bit. */
  addIdentity(serial) {
    const { peripherals } = this.rp2040;
    let answer = [];
    beforeWrite(peripherals[SSI], (offset, value) => {
      if (offset === SSI_DATA && value === READ_UNIQUE_ID) answer = [0, 0, 0, 0, 0, ...Buffer.from(serial, 'hex')];
    });
    answerReads(peripherals[SSI], SSI_DATA, () => answer.shift());
    answerReads(peripherals[RING_OSCILLATOR], RANDOM_BIT, () => +(Math.random() < 0.5));
  }

  /**
   * rp2040js works clk_sys and clk_peri out from the registers of the PLLs and the clock generators. MicroPython's own
   * start, which ends by moving clk_peri to the USB's PLL, is all counted at 125 MHz. That makes it 1 ms too quick.
   */
  followSystemClock() {
    const { rp2040 } = this;
    let hasStarted = false;
    this.cycleNs = 1e9 / rp2040.clkSys;
    rp2040.addClockListener((hertz) => {
      hasStarted ||= rp2040.clocks.periFreq === USB_HZ && hertz !== USB_HZ;
      if (hasStarted) this.cycleNs = 1e9 / hertz;
    });
  }

  /** The UART and the SPI each allow clk_peri to be only so many times clk_sys (RP2040 datasheet, 4.2 and 4.4). */
  limitClockRatio(part, ratio) {
    const { clkPeri, clkSys } = this.rp2040;
    if (clkPeri > ratio * clkSys) throw new Error(`the ${part} had clk_peri at ${clkPeri} Hz and clk_sys at only ${clkSys} Hz`);
  }

  /** rp2040js would step them in real time, whatever their dividers and delays. */
  timeStateMachines() {
    for (const pio of this.rp2040.pio) {
      const write = pio.writeUint32.bind(pio);
      pio.run = () => {};
      pio.writeUint32 = (offset, value) => {
        write(offset, value);
        this.pins.follow(pio);
        const before = this.running;
        const enabled = this.machines.filter((machine) => machine.enabled);
        this.running = new Map(enabled.map((machine) => [machine, before.get(machine) ?? this.clock.nanos]));
      };
    }
  }

  runStateMachines(untilNs) {
    for (let [machine, nowNs] of this.running) {
      const periodNs = this.cycleNs * (machine.clockDivInt + machine.clockDivFrac / 256);
      while (nowNs < untilNs) {
        const { cycles } = machine;
        if (machine.waiting) {
          machine.checkWait();
          const waited = machine.waiting ? Math.ceil((untilNs - nowNs) / periodNs) : 1;
          nowNs += waited * periodNs;
        } else {
          machine.step();
          this.pins.follow(machine.pio);
          if (!machine.rxFIFO.empty) this.clock.tick(0); // DMA takes it at once
        }
        nowNs += (machine.cycles - cycles) * periodNs;
      }
      this.running.set(machine, nowNs);
    }
  }

  /** Brings everything but the processor this much further. */
  pass(ns) {
    this.clock.tick(ns);
    for (;;) {
      let first = null;
      for (const source of this.sources) if (source.nextNs <= (first?.nextNs ?? this.clock.nanos)) first = source;
      this.runStateMachines(first?.nextNs ?? this.clock.nanos);
      if (!first) return;
      first.happen();
    }
  }

  /** The processor does nothing, and takes no interrupt. */
  stall(ns) {
    for (; ns > 0; ns -= LONGEST_STEP_NS) this.pass(Math.min(ns, LONGEST_STEP_NS));
  }

  work(cycles) {
    this.busyNs += cycles * this.cycleNs;
    this.pass(cycles * this.cycleNs);
  }

  runUntil(endNs) {
    const { clock, processor } = this;
    const { core } = this.rp2040;
    while (clock.nanos < endNs) {
      if (core.interruptsUpdated && core.checkForInterrupts()) {
        core.waiting = false;
        this.work(EXCEPTION_CYCLES);
      }
      const stepNs = Math.min(clock.nextAlarm ? Math.max(clock.nanosToNextAlarm, 1) : Infinity, LONGEST_STEP_NS);
      if (core.waiting) {
        this.pass(stepNs);
        continue;
      }
      this.work(processor.run(Math.ceil(stepNs / this.cycleNs)));
      this.afterWork();
      // An alarm in that time may have raised an interrupt, which comes first.
      if (processor.isHeldUp && !core.interruptsUpdated) this.work(processor.finish());
    }
  }
}

module.exports = { Chip, answerReads, beforeWrite };
