// rp2040js's processor, with core.c running every instruction that it can.
const path = require('node:path');
const core = require(path.join(process.env.NODE_PATH, '../core.node'));

const [GO_ON, NOT_MINE, TRAPPED, UNALIGNED] = [0, 1, 2, 3];
const [N, Z, C, V, MASKED, INTERRUPT_WAITS, BUDGET, SPENT, OUTCOME, LOWEST_SP, CACHE_IS_STALE, TRAPS] = Array(12).keys();
const [WATCH, WATCH_HIT] = [TRAPS + 3, TRAPS + 6];
const STACK_TOP = 0x20042000;

class Processor {
  /** `traps` maps up to three addresses in the ROM to functions that stand in for the routines there. */
  constructor(chip, traps = new Map()) {
    this.slow = chip.core;
    this.traps = traps;
    this.shared = new Uint32Array(WATCH_HIT + 1);
    this.shared[LOWEST_SP] = this.slow.SP = STACK_TOP;
    this.shared.set([...traps.keys()], TRAPS);
    core.attach(this.shared, this.slow.registers, chip.bootrom, chip.flash, chip.sram);
  }

  get deepestStackBytes() {
    return STACK_TOP - this.shared[LOWEST_SP];
  }

  /** Whether the last run ended at something that `finish` must do. */
  get isHeldUp() {
    return this.shared[OUTCOME] !== GO_ON;
  }

  /** Returns the cycles that it took. */
  run(budgetCycles) {
    const { slow, shared } = this;
    shared[N] = slow.N;
    shared[Z] = slow.Z;
    shared[C] = slow.C;
    shared[V] = slow.V;
    shared[MASKED] = slow.PM;
    shared[INTERRUPT_WAITS] = slow.pendingInterrupts & slow.enabledInterrupts || slow.pendingPendSV;
    shared[BUDGET] = budgetCycles;
    core.run();
    slow.N = shared[N] > 0;
    slow.Z = shared[Z] > 0;
    slow.C = shared[C] > 0;
    slow.V = shared[V] > 0;
    slow.PM = shared[MASKED] > 0;
    return shared[SPENT];
  }

  /** Returns the cycles that it took. */
  finish() {
    const { slow } = this;
    const outcome = this.shared[OUTCOME];
    if (outcome === NOT_MINE) return slow.executeInstruction();
    if (outcome !== TRAPPED) this.fault(outcome === UNALIGNED ? 'an unaligned access' : 'a jump to no Thumb code');
    this.traps.get(slow.PC)(...slow.registers);
    slow.PC = slow.LR & ~1;
    return 0;
  }

  fault(cause) {
    throw new Error(`hard fault: ${cause} at ${this.slow.PC.toString(16)}, called from ${this.slow.LR.toString(16)}`);
  }

  flushCache() {
    this.shared[CACHE_IS_STALE] = 1;
  }

  /** Watches for loads of single bytes, one in every `step`. */
  watch(start, bytes, step) {
    this.shared.set([start, bytes, step], WATCH);
  }

  /** Whether there has been one since this was last asked. */
  sawWatchedLoad() {
    const saw = this.shared[WATCH_HIT];
    this.shared[WATCH_HIT] = 0;
    return saw > 0;
  }
}

module.exports = { Processor };
