// One boot of a Pico and what is wired to it. emulated.py starts it, answers it, and ends it.
const bench = require('./bench');
const { attachCard } = require('./card');
const { Chip } = require('./chip');
const { Converter } = require('./converter');
const { Receiver } = require('./gps');
const { Meter } = require('./meter');
const { Uart } = require('./uart');
const { UsbHost } = require('./usb');

const { ask, fromHex, toHex } = bench;
const plan = ask('plan');
const { wires } = plan;
const chip = new Chip(plan);
bench.stampWith(chip.clock);
const [usb, uart, meter] = [new UsbHost(chip), new Uart(chip, plan.uart), new Meter(chip)];
const converter = new Converter(chip, wires);
chip.sources.push(converter);
if (plan.has_gps) chip.sources.push(new Receiver(chip, wires));
attachCard(chip, wires);
chip.pins.onChange(wires.coil, () => {
  ask('switch_coil');
  converter.forgetFrames();
});
chip.pins.onChange(wires.alarm, () => ask('switch_relay'));

const VBUS_PIN = 24;
let grounded = [];
function resettle(settings) {
  grounded.forEach((pin) => chip.pins.release(pin));
  grounded = settings.grounded;
  grounded.forEach((pin) => chip.pins.drive(pin, 0));
  chip.pins.drive(VBUS_PIN, +settings.has_usb_power);
  chip.rp2040.adc.channelValues = settings.analogue_codes;
  converter.schedule();
}

for (;;) {
  const sent = [toHex(usb.gone.splice(0)), toHex(uart.gone.splice(0))];
  const turn = ask('turn', ...sent, chip.rp2040.clkSys, uart.baud, usb.isReady, chip.watchdog.enable, meter.read());
  if (turn.settings) resettle(turn.settings);
  usb.update(turn.usb_host, fromHex(turn.usb));
  uart.receive(fromHex(turn.uart));
  chip.stall(turn.stall_ns);
  chip.runUntil(turn.until_ns);
}
