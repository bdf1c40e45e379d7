// What the firmware costs: processor time, C stack, and its longest absence from the converter's ring.
const [SLOT_BYTES, FIRST_SAMPLE] = [20, 3];

class Meter {
  constructor(chip) {
    this.chip = chip;
    this.readNs = null; // when a sample was last read from the ring
    this.restart();
    chip.afterWork = () => chip.processor.sawWatchedLoad() && this.noteRead();
    // The channel that first moves whole words out of a state machine is the one that fills the ring.
    for (const channel of chip.rp2040.dma.channels) {
      const start = channel.start.bind(channel);
      channel.start = () => {
        start();
        if (channel.dataSize !== 4 || channel.transCount < SLOT_BYTES) return;
        chip.processor.watch(channel.writeAddr + FIRST_SAMPLE, 4 * channel.transCount - FIRST_SAMPLE, SLOT_BYTES);
      };
    }
  }

  restart() {
    this.longestAbsenceNs = this.longestWorkNs = 0;
  }

  noteAbsence() {
    const absenceNs = this.chip.clock.nanos - (this.readNs ?? Infinity);
    this.longestAbsenceNs = Math.max(this.longestAbsenceNs, absenceNs);
    this.longestWorkNs = Math.max(this.longestWorkNs, absenceNs - this.chip.longestEraseNs);
  }

  noteRead() {
    this.noteAbsence();
    this.readNs = this.chip.clock.nanos;
    this.chip.longestEraseNs = 0;
  }

  /** The absences are those since the last reading. */
  read() {
    const { chip } = this;
    this.noteAbsence();
    const reading = {
      busy_s: chip.busyNs / 1e9,
      stack_bytes: chip.processor.deepestStackBytes,
      absence_s: this.longestAbsenceNs / 1e9,
      absence_less_erase_s: this.longestWorkNs / 1e9,
      state_machines: chip.running.size,
      dma_channels: chip.rp2040.dma.channels.filter((channel) => channel.active).length,
    };
    this.restart();
    return reading;
  }
}

module.exports = { Meter };
