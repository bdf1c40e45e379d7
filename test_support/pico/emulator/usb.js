// The computer at the far end of the USB cable. It may close the port, stop reading it, or fall asleep.
const { USBCDC } = require('rp2040js');
const { answerReads, beforeWrite } = require('./chip');

const [FRAME_NUMBER, STATUS, SUSPENDED, RESUMED] = [0x48, 0x50, 1 << 4, 1 << 11];
const [BUFFER_CONTROLS, AVAILABLE, DTR_AND_RTS] = [0x80, 1 << 10, 3];
const [PACKET_US, SETTLING_NS] = [60, 5e6];

class UsbHost {
  constructor(chip) {
    const controller = (this.controller = chip.rp2040.usbCtrl);
    this.clock = chip.clock;
    this.serial = new USBCDC(controller);
    this.readyNs = Infinity;
    this.isOpen = true; // as rp2040js leaves it
    this.isReading = true;
    this.asleepSinceNs = null;
    this.coming = [];
    this.gone = [];
    this.serial.onDeviceConnected = () => (this.readyNs = this.clock.nanos + SETTLING_NS);
    this.serial.onSerialData = (bytes) => this.gone.push(...bytes);
    controller.readDelayMicroseconds = PACKET_US;
    answerReads(controller, FRAME_NUMBER, () => ((this.asleepSinceNs ?? this.clock.nanos) / 1e6) & 0x7ff);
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

  get isReady() {
    return this.clock.nanos >= this.readyNs;
  }

  /** `host` is "closed", "reading", "deaf" or "asleep". To the board, a pulled cable is a host asleep. */
  update(host, bytes) {
    const { controller, serial } = this;
    this.coming.push(...bytes);
    if (!this.isReady) return;
    this.isReading = host === 'reading';
    if (this.take) this.poll.schedule(0);
    if ((host === 'asleep') !== (this.asleepSinceNs !== null)) {
      this.asleepSinceNs = host === 'asleep' ? this.clock.nanos : null;
      controller.sieStatus |= host === 'asleep' ? SUSPENDED : RESUMED;
      controller.sieStatusUpdated();
    } else if (host !== 'asleep' && this.isOpen === (host === 'closed')) {
      this.isOpen = !this.isOpen;
      serial.cdcSetControlLineState(this.isOpen * DTR_AND_RTS);
    } else if (host !== 'asleep') {
      const sent = this.coming.splice(0, serial.txFIFO.size - serial.txFIFO.itemCount);
      sent.slice(0, -1).forEach((byte) => serial.txFIFO.push(byte));
      if (sent.length) serial.sendSerialByte(sent.at(-1));
    }
  }
}

module.exports = { UsbHost };
