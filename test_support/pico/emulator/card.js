// An SD card on an SPI that takes its time. sd_card.py is the card, which says what it can of its next bytes.
const { ask, fromHex, toHex } = require('./bench');

function attachCard(chip, wires) {
  const spi = chip.rp2040.spi[(wires.card_sck >> 3) & 1];
  let [unsent, foreseen, isSelected, received] = [[], [], false, 0];

  function settle() {
    const [answer, next] = ask('card', toHex(unsent), isSelected, spi.clockFrequency);
    [unsent, foreseen] = [[], [...fromHex(next)]];
    return fromHex(answer).at(-1);
  }

  const done = chip.clock.createAlarm(() => spi.completeTransmit(received));
  spi.onTransmit = (byte) => {
    chip.limitClockRatio('SPI', 1);
    unsent.push(byte);
    received = foreseen.length > 1 ? foreseen.shift() : settle();
    done.schedule(8e9 / spi.clockFrequency);
  };
  chip.pins.onChange(wires.card_cs, (level) => {
    if (unsent.length) settle();
    [foreseen, isSelected] = [[], !level];
  });
}

module.exports = { attachCard };
