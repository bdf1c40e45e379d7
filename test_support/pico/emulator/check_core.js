// Runs every instruction from random states on core.c and on rp2040js's own core, and prints where they differ.
const { RP2040 } = require('rp2040js');
const { Processor } = require('./processor');

const [CODE, DATA, DATA_BYTES, TRIES] = [0x20002000, 0x20000000, 0x1000, 12];
const EDGES = [0, 1, 4, 31, 32, 33, 255, 256, 0x7fffffff, 0x80000000, 0xffffffff];

let seed = 1;
function random() {
  seed ^= seed << 13;
  seed ^= seed >>> 17;
  seed ^= seed << 5;
  return seed >>> 0;
}

const address = () => DATA + 0x100 + (random() & 0x7fc);
const operand = () => [random, address, address, () => EDGES[random() % EDGES.length]][random() % 4]();
const state = ({ core }) => [...core.registers.subarray(0, 15), core.PC & ~1, core.APSR >>> 28, +core.PM].join();
const memory = (chip) => Buffer.from(chip.sram.buffer, 0, DATA_BYTES);

const [ours, theirs] = [new RP2040(), new RP2040()];
const processor = new Processor(ours);
ours.sram.forEach((_, index) => (ours.sram[index] = theirs.sram[index] = random()));
const differences = [];
const compared = new Set();
for (let turn = 0; turn < 0x10000 * TRIES; turn++) {
  const code = turn & 0xffff;
  // rp2040js is wrong about an STM that lists its own base register, and about BLX LR.
  if ((code >> 11 === 24 && code & (1 << ((code >> 8) & 7))) || code === 0x47f0) continue;
  const registers = [...Array.from({ length: 13 }, operand), address(), operand(), CODE + (random() & 2)];
  const [flags, second] = [random(), random() | 0xd000];
  for (const { core, sramView } of [ours, theirs]) {
    core.registers.set(registers);
    core.APSR = flags;
    sramView.setUint32(core.PC - DATA, (second << 16) | code, true);
  }
  processor.run(1);
  if (processor.isHeldUp) continue;
  theirs.core.executeInstruction();
  compared.add(code);
  if (state(ours) === state(theirs) && memory(ours).equals(memory(theirs))) continue;
  differences.push({ code: code.toString(16), registers, ours: state(ours), theirs: state(theirs) });
  theirs.sram.set(ours.sram);
}
console.log(JSON.stringify({ instructions: compared.size, differences }));
