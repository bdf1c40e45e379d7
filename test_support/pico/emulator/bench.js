// Questions for the bench (emulated.py), a line of JSON each way. Emulated time stands still until the answer.
const fs = require('node:fs');

const buffer = Buffer.alloc(1 << 16);
let clock = { nanos: 0 };

/** Every question from now on carries this clock's time. */
function stampWith(newClock) {
  clock = newClock;
}

function ask(name, ...values) {
  fs.writeSync(1, JSON.stringify([name, clock.nanos, ...values]) + '\n');
  let line = '';
  while (!line.endsWith('\n')) {
    const count = fs.readSync(0, buffer);
    if (!count) process.exit();
    line += buffer.latin1Slice(0, count);
  }
  return JSON.parse(line);
}

const toHex = (bytes) => Buffer.from(bytes).toString('hex');
const fromHex = (text) => Buffer.from(text, 'hex');

module.exports = { ask, fromHex, stampWith, toHex };
