// The computer at the far end of the USB cable. It may close the port, stop reading it, or fall asleep.
const { USBCDC } = require('rp2040js');
const { answerReads, beforeWrite } = require('./chip');

const [FRAME_NUMBER, STATUS, SUSPENDED, RESUMED] = [0x48, 0x50, 1 << 4, 1 << 11];
const [BUFFER_CONTROLS, AVAILABLE, DTR_AND_RTS] = [0x80, 1 << 10, 3];
const [PACKET_US, SETTLING_NS, LONGEST_PAUSE_NS] = [60, 5e6, 1e9];
const [FRAME_NS, FRAME_STARTED] = [1e6, 1 << 17];

class UsbHost {
  constructor(chip) {
    const controller = (this.controller = chip.rp2040.usbCtrl);
    this.clock = chip.clock;
    this.serial = new USBCDC(controller);
    this.readyNs = Infinity;
    this.isOpen = false;
    this.openedNs = -Infinity;
    this.isReading = true;
    this.isAsleep = false;
    this.coming = [];
    this.gone = [];
    // rp2040js would open the port as soon as it appears, by a call without `lines`.
    const setLines = this.serial.cdcSetControlLineState.bind(this.serial);
    this.serial.cdcSetControlLineState = (lines = 0) => setLines(lines);
    this.serial.onDeviceConnected = () => (this.readyNs = this.clock.nanos + SETTLING_NS);
    this.serial.onSerialData = (bytes) => this.gone.push(...bytes);
    controller.readDelayMicroseconds = PACKET_US;
    this.sendFrames();
    beforeWrite(controller, (offset) => {
      if (offset === STATUS) controller.sieStatus &= ~(controller.rawWriteValue & SUSPENDED);
    });

    // rp2040js takes each packet the moment it is offered. Here it lies in its buffer until the host asks.
    const offer = controller.DPRAMUpdated.bind(controller);
    this.take = null;
    this.poll = this.clock.createAlarm(() => {
      if (!this.isReading || !this.take) return;
      this.take();
      this.take = null;
    });
    controller.DPRAMUpdated = (offset, value) => {
      if (offset !== BUFFER_CONTROLS + 8 * this.serial.inEndpoint || !(value & AVAILABLE)) return offer(offset, value);
      this.take = () => offer(offset, value);
      this.poll.schedule(1000 * PACKET_US);
    };
  }

  /**
   * rp2040js sends a device no start of frame. TinyUSB holds back a packet that is offered late in a frame until the
   * next one starts (erratum RP2040-E15), so without them the port would fall silent for good.
   */
  sendFrames() {
    const { controller } = this;
    let number = 0;
    const start = this.clock.createAlarm(() => {
      start.schedule(FRAME_NS);
      if (this.isAsleep) return;
      number = (number + 1) & 0x7ff;
      controller.intRaw |= FRAME_STARTED;
      controller.checkInterrupts();
    });
    start.schedule(FRAME_NS);
    answerReads(controller, FRAME_NUMBER, () => {
      controller.intRaw &= ~FRAME_STARTED;
      controller.checkInterrupts();
      return number;
    });
  }

  get isReady() {
    return this.clock.nanos >= this.readyNs;
  }

  /**
   * MicroPython counts frames after the port is opened, and a packet that comes then can be lost to a full queue.
   * `open_port` waits that out in real time, which says nothing of emulated time, so the pause is made here.
   */
  get isPausing() {
    return this.clock.nanos < this.openedNs + LONGEST_PAUSE_NS && (this.controller.intEnable & FRAME_STARTED) !== 0;
  }

  /** `host` is "closed", "reading", "deaf" or "asleep". To the board, a pulled cable is a host asleep. */
  update(host, bytes) {
    const { controller, serial } = this;
    this.coming.push(...bytes);
    if (!this.isReady) return;
    this.isReading = host === 'reading';
    if (this.take) this.poll.schedule(0);
    if ((host === 'asleep') !== this.isAsleep) {
      this.isAsleep = !this.isAsleep;
      controller.sieStatus |= host === 'asleep' ? SUSPENDED : RESUMED;
      controller.sieStatusUpdated();
      return;
    }
    if (this.isAsleep || this.isPausing) return;
    if (this.isOpen === (host === 'closed')) {
      this.isOpen = !this.isOpen;
      if (this.isOpen) this.openedNs = this.clock.nanos;
      serial.cdcSetControlLineState(this.isOpen * DTR_AND_RTS);
    } else {
      const sent = this.coming.splice(0, serial.txFIFO.size - serial.txFIFO.itemCount);
      sent.slice(0, -1).forEach((byte) => serial.txFIFO.push(byte));
      if (sent.length) serial.sendSerialByte(sent.at(-1));
    }
  }
}

module.exports = { UsbHost };
