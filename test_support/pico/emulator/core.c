// Runs ARMv6-M's plain instructions ten times faster than rp2040js does, and counts their cycles.
//
// It stops before anything else (a peripheral, an exception, a sleep), which rp2040js then carries out.
// Cycles follow table 3-1 of Arm's Cortex-M0+ Technical Reference Manual, and the flash cache follows
// section 2.6.3 of the RP2040 datasheet. check_core.js compares every instruction with rp2040js's.
#include <node_api.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef uint32_t word;
#define INLINE static inline __attribute__((always_inline))

enum { SP = 13, LR = 14, PC = 15 };
enum { ROM_BYTES = 0x4000, FLASH = 0x10000000, FLASH_BYTES = 0x200000, RAM = 0x20000000, RAM_BYTES = 0x42000 };
enum { MISS_CYCLES = 56 };  // a quad read of one line, at half the processor's clock
#define SIO 0xd0000000u
#define EXCEPTION_RETURN 0xf0000000u

// processor.js lists both of these in the same order.
typedef enum { GO_ON, NOT_MINE, TRAPPED, UNALIGNED, BAD_JUMP } outcome;
static struct {
    word n, z, c, v, masked, interrupt_waits;
    word budget_cycles, spent_cycles, outcome;
    word lowest_sp, cache_is_stale;
    word traps[3];                                         // addresses in the ROM
    word watch_start, watch_bytes, watch_step, watch_hit;  // a byte loaded from start + n x step sets `watch_hit`
} *shared;
static word *registers;
static uint8_t *rom, *flash, *ram;

typedef struct {
    word r[16], next_pc, cycles;
    bool n, z, c, v;
} cpu;

// ---- The flash cache: 16 kB, two ways, lines of 8 bytes.

static struct { word newer, older; } cache[1024];

INLINE void read_through_cache(cpu *p, word address) {
    word line = address >> 3, set = line & 1023;
    if (cache[set].newer == line) return;
    if (cache[set].older != line) p->cycles += MISS_CYCLES;
    cache[set].older = cache[set].newer;
    cache[set].newer = line;
}

// ---- The divider and the spin locks, which MicroPython uses too often to leave to rp2040js.

static struct { word dividend, divisor, quotient, remainder, dirty; } divider;
static word locks;

static void divide(bool is_signed) {
    int64_t top = is_signed ? (int64_t)(int32_t)divider.dividend : (int64_t)divider.dividend;
    int64_t bottom = is_signed ? (int64_t)(int32_t)divider.divisor : (int64_t)divider.divisor;
    divider.quotient = bottom ? top / bottom : top < 0 ? 1 : -1;
    divider.remainder = bottom ? top % bottom : top;
}

static bool read_sio(word offset, word *value) {
    switch (offset) {
    case 0x00: *value = 0; return true;  // the core's number
    case 0x60: case 0x68: *value = divider.dividend; return true;
    case 0x64: case 0x6c: *value = divider.divisor; return true;
    case 0x70: *value = divider.quotient; divider.dirty = 0; return true;
    case 0x74: *value = divider.remainder; return true;
    case 0x78: *value = divider.dirty << 1 | 1; return true;
    case 0x100 ... 0x17c: {
        word lock = 1u << (offset >> 2 & 31);
        *value = lock & ~locks;
        locks |= lock;
        return true;
    }
    }
    return false;
}

static bool write_sio(word offset, word value) {
    switch (offset) {
    case 0x60: case 0x68: divider.dividend = value; divide(offset & 8); break;
    case 0x64: case 0x6c: divider.divisor = value; divide(offset & 8); break;
    case 0x70: divider.quotient = value; break;
    case 0x74: divider.remainder = value; break;
    case 0x100 ... 0x17c: locks &= ~(1u << (offset >> 2 & 31)); return true;
    default: return false;
    }
    divider.dirty = 1;
    return true;
}

// ---- Memory.

INLINE uint8_t *readable(cpu *p, word address) {
    if (address - RAM < RAM_BYTES) return ram + (address - RAM);
    if (address - FLASH < FLASH_BYTES) {
        read_through_cache(p, address);
        return flash + (address - FLASH);
    }
    return address < ROM_BYTES ? rom + address : NULL;
}

INLINE outcome load(cpu *p, word target, word address, word bytes, bool is_signed) {
    if (address & (bytes - 1)) return UNALIGNED;
    uint8_t *source = readable(p, address);
    if (!source) return bytes == 4 && read_sio(address - SIO, &p->r[target]) ? GO_ON : NOT_MINE;
    word value = 0, spare_bits = 32 - 8 * bytes, watched = address - shared->watch_start;
    if (bytes == 1 && watched < shared->watch_bytes && watched % shared->watch_step == 0) shared->watch_hit = 1;
    memcpy(&value, source, bytes);
    p->r[target] = is_signed ? (word)((int32_t)(value << spare_bits) >> spare_bits) : value;
    p->cycles++;
    return GO_ON;
}

INLINE outcome store(cpu *p, word source, word address, word bytes) {
    if (address & (bytes - 1)) return UNALIGNED;
    if (address - RAM >= RAM_BYTES) return bytes == 4 && write_sio(address - SIO, p->r[source]) ? GO_ON : NOT_MINE;
    memcpy(ram + (address - RAM), &p->r[source], bytes);
    p->cycles++;
    return GO_ON;
}

INLINE word list_bytes(word list) { return 4 * __builtin_popcount(list); }
INLINE bool is_ram(word address, word bytes) { return address - RAM <= RAM_BYTES - bytes; }

INLINE outcome store_list(cpu *p, word list, word address) {
    if (address & 3) return UNALIGNED;
    if (!is_ram(address, list_bytes(list))) return NOT_MINE;
    for (; list; list &= list - 1, address += 4) store(p, __builtin_ctz(list), address, 4);
    return GO_ON;
}

INLINE outcome load_list(cpu *p, word list, word address) {
    if (address & 3) return UNALIGNED;
    if (!list || !readable(p, address) || !readable(p, address + list_bytes(list) - 4)) return NOT_MINE;
    for (; list; list &= list - 1, address += 4) load(p, __builtin_ctz(list), address, 4, false);
    return GO_ON;
}

// ---- Arithmetic. Each of these sets the flags.

INLINE word tested(cpu *p, word result) {
    p->n = result >> 31;
    p->z = !result;
    return result;
}

INLINE word add(cpu *p, word a, word b, bool carry) {
    uint64_t sum = (uint64_t)a + b + carry;
    p->c = sum >> 32;
    p->v = (~(a ^ b) & (a ^ (word)sum)) >> 31;
    return tested(p, sum);
}

INLINE word subtract(cpu *p, word a, word b) { return add(p, a, ~b, true); }

INLINE word shift_left(cpu *p, word value, word bits) {
    uint64_t wide = (uint64_t)value << (bits > 33 ? 33 : bits);
    if (bits) p->c = wide >> 32 & 1;
    return tested(p, wide);
}

INLINE word shift_right(cpu *p, int64_t extended, word bits) {
    if (!bits) return tested(p, extended);
    extended >>= (bits > 33 ? 33 : bits) - 1;
    p->c = extended & 1;
    return tested(p, extended >> 1);
}

INLINE word rotate(cpu *p, word value, word bits) {
    value = value >> (bits & 31) | value << (-bits & 31);
    if (bits) p->c = value >> 31;
    return tested(p, value);
}

// ---- Instructions, grouped as in section A5.2 of the ARMv6-M Architecture Reference Manual.

INLINE outcome jump(cpu *p, word address) {
    p->next_pc = address & ~1u;
    p->cycles++;
    return GO_ON;
}

INLINE void data_processing(cpu *p, word operation, word *target, word b) {
    word a = *target;
    switch (operation) {
    case 0: *target = tested(p, a & b); break;
    case 1: *target = tested(p, a ^ b); break;
    case 2: *target = shift_left(p, a, b & 255); break;
    case 3: *target = shift_right(p, a, b & 255); break;
    case 4: *target = shift_right(p, (int32_t)a, b & 255); break;
    case 5: *target = add(p, a, b, p->c); break;
    case 6: *target = add(p, a, ~b, p->c); break;
    case 7: *target = rotate(p, a, b & 255); break;
    case 8: tested(p, a & b); break;
    case 9: *target = subtract(p, 0, b); break;
    case 10: subtract(p, a, b); break;
    case 11: add(p, a, b, false); break;
    case 12: *target = tested(p, a | b); break;
    case 13: *target = tested(p, a * b); break;
    case 14: *target = tested(p, a & ~b); break;
    case 15: *target = tested(p, ~b); break;
    }
}

INLINE outcome high_registers(cpu *p, word code) {
    word target = (code >> 4 & 8) | (code & 7), value = p->r[code >> 3 & 15];
    switch (code >> 8 & 3) {
    case 0: value += p->r[target]; break;
    case 1: subtract(p, p->r[target], value); return GO_ON;
    case 3:  // BX and BLX
        if (code & 7 || value >= EXCEPTION_RETURN) return NOT_MINE;
        if (!(value & 1)) return BAD_JUMP;
        if (code & 0x80) p->r[LR] = p->next_pc | 1;
        return jump(p, value);
    }
    if (target == PC) return jump(p, value);
    p->r[target] = target == SP ? value & ~3u : value;
    return GO_ON;
}

INLINE outcome by_register_offset(cpu *p, word operation, word data, word address) {
    switch (operation) {
    case 0: return store(p, data, address, 4);
    case 1: return store(p, data, address, 2);
    case 2: return store(p, data, address, 1);
    case 3: return load(p, data, address, 1, true);
    case 4: return load(p, data, address, 4, false);
    case 5: return load(p, data, address, 2, false);
    case 6: return load(p, data, address, 1, false);
    default: return load(p, data, address, 2, true);
    }
}

INLINE outcome push(cpu *p, word list) {
    word sp = p->r[SP] - list_bytes(list);
    outcome result = store_list(p, list, sp);
    if (result != GO_ON) return result;
    p->r[SP] = sp;
    if (sp < shared->lowest_sp) shared->lowest_sp = sp;
    return GO_ON;
}

INLINE outcome pop(cpu *p, word list) {
    word sp = p->r[SP], bytes = list_bytes(list), last;
    if (!list || !is_ram(sp, bytes)) return NOT_MINE;
    memcpy(&last, ram + (sp - RAM) + bytes - 4, 4);
    if (list >> PC && last >= EXCEPTION_RETURN) return NOT_MINE;
    load_list(p, list, sp);
    p->r[SP] += bytes;
    if (!(list >> PC)) return GO_ON;
    p->cycles++;
    return jump(p, last);
}

INLINE outcome mask_interrupts(bool masked) {
    if (!masked && shared->interrupt_waits) return NOT_MINE;
    shared->masked = masked;
    return GO_ON;
}

INLINE outcome miscellaneous(cpu *p, word code) {
    word *target = &p->r[code & 7], value = p->r[code >> 3 & 7];
    switch (code) {
    case 0xb000 ... 0xb07f: p->r[SP] += 4 * (code & 127); return GO_ON;
    case 0xb080 ... 0xb0ff: p->r[SP] -= 4 * (code & 127); return GO_ON;
    case 0xb200 ... 0xb23f: *target = (int16_t)value; return GO_ON;
    case 0xb240 ... 0xb27f: *target = (int8_t)value; return GO_ON;
    case 0xb280 ... 0xb2bf: *target = (uint16_t)value; return GO_ON;
    case 0xb2c0 ... 0xb2ff: *target = (uint8_t)value; return GO_ON;
    case 0xb400 ... 0xb5ff: return push(p, (code & 255) | (code >> 8 & 1) << LR);
    case 0xbc00 ... 0xbdff: return pop(p, (code & 255) | (code >> 8 & 1) << PC);
    case 0xb662: case 0xb672: return mask_interrupts(code & 0x10);
    case 0xbf00: return GO_ON;
    }
    return NOT_MINE;
}

INLINE outcome branch_if(cpu *p, word condition, int8_t halfwords) {
    bool holds;
    switch (condition >> 1) {
    case 0: holds = p->z; break;
    case 1: holds = p->c; break;
    case 2: holds = p->n; break;
    case 3: holds = p->v; break;
    case 4: holds = p->c && !p->z; break;
    case 5: holds = p->n == p->v; break;
    case 6: holds = p->n == p->v && !p->z; break;
    default: return NOT_MINE;
    }
    return holds != (condition & 1) ? jump(p, p->r[PC] + 2 * halfwords) : GO_ON;
}

INLINE outcome wide(cpu *p, word first, word second) {
    outcome result = GO_ON;
    p->next_pc += 2;
    if ((second & 0xd000) == 0xd000) {  // BL
        word offset = (first & 0x3ff) << 12 | (second & 0x7ff) << 1 | (second >> 13 & 1) << 23 | (second >> 11 & 1) << 22;
        p->r[LR] = p->next_pc | 1;
        p->next_pc += first & 0x400 ? offset | 0xff000000 : offset ^ 0xc00000;
    } else if (first == 0xf3ef && (second & 0xf8ff) == 0x8010) {  // MRS from PRIMASK
        p->r[second >> 8 & 7] = shared->masked;
    } else if ((first & 0xfff8) == 0xf380 && second == 0x8810) {  // MSR to PRIMASK
        result = mask_interrupts(p->r[first & 7] & 1);
    } else if (first != 0xf3bf) {  // a barrier does nothing here
        result = NOT_MINE;
    }
    if (result == GO_ON) p->cycles += 2;
    return result;
}

INLINE outcome execute(cpu *p, const uint16_t *instruction) {
    word code = *instruction, *r = p->r;
    word low = code & 7, middle = code >> 3 & 7, third = code >> 6 & 7, high = code >> 8 & 7;
    word five_bits = code >> 6 & 31, byte = code & 255;
    outcome result = GO_ON;
    switch (code >> 11) {
    case 0: r[low] = shift_left(p, r[middle], five_bits); break;
    case 1: r[low] = shift_right(p, r[middle], five_bits ? five_bits : 32); break;
    case 2: r[low] = shift_right(p, (int32_t)r[middle], five_bits ? five_bits : 32); break;
    case 3: {
        word operand = code & 0x400 ? third : r[third];
        r[low] = code & 0x200 ? subtract(p, r[middle], operand) : add(p, r[middle], operand, false);
        break;
    }
    case 4: r[high] = tested(p, byte); break;
    case 5: subtract(p, r[high], byte); break;
    case 6: r[high] = add(p, r[high], byte, false); break;
    case 7: r[high] = subtract(p, r[high], byte); break;
    case 8:
        if (code & 0x400) return high_registers(p, code);
        data_processing(p, code >> 6 & 15, &r[low], r[middle]);
        break;
    case 9: return load(p, high, (r[PC] & ~3u) + 4 * byte, 4, false);
    case 10: case 11: return by_register_offset(p, code >> 9 & 7, low, r[middle] + r[third]);
    case 12: return store(p, low, r[middle] + 4 * five_bits, 4);
    case 13: return load(p, low, r[middle] + 4 * five_bits, 4, false);
    case 14: return store(p, low, r[middle] + five_bits, 1);
    case 15: return load(p, low, r[middle] + five_bits, 1, false);
    case 16: return store(p, low, r[middle] + 2 * five_bits, 2);
    case 17: return load(p, low, r[middle] + 2 * five_bits, 2, false);
    case 18: return store(p, high, r[SP] + 4 * byte, 4);
    case 19: return load(p, high, r[SP] + 4 * byte, 4, false);
    case 20: r[high] = (r[PC] & ~3u) + 4 * byte; break;
    case 21: r[high] = r[SP] + 4 * byte; break;
    case 22: case 23: return miscellaneous(p, code);
    case 24:
        result = store_list(p, byte, r[high]);
        if (result == GO_ON) r[high] += list_bytes(byte);
        break;
    case 25:
        result = load_list(p, byte, r[high]);
        if (result == GO_ON && !(byte >> high & 1)) r[high] += list_bytes(byte);
        break;
    case 26: case 27: return branch_if(p, code >> 8 & 15, byte);
    case 28: return jump(p, r[PC] + ((int32_t)(code << 21) >> 20));
    case 30: return wide(p, code, instruction[1]);
    default: return NOT_MINE;
    }
    return result;
}

// ---- What processor.js calls.

static napi_value run(napi_env environment, napi_callback_info call) {
    (void)environment, (void)call;
    cpu p = {.n = shared->n, .z = shared->z, .c = shared->c, .v = shared->v};
    memcpy(p.r, registers, sizeof p.r);
    if (shared->cache_is_stale) memset(cache, 0, sizeof cache);
    shared->cache_is_stale = 0;
    word pc = p.r[PC] & ~1u, budget = shared->budget_cycles;
    outcome result = GO_ON;
    while (p.cycles < budget) {
        const uint16_t *instruction = (uint16_t *)readable(&p, pc);
        bool trapped = pc < ROM_BYTES && (pc == shared->traps[0] || pc == shared->traps[1] || pc == shared->traps[2]);
        p.r[PC] = pc + 4;
        p.next_pc = pc + 2;
        result = trapped ? TRAPPED : instruction ? execute(&p, instruction) : BAD_JUMP;
        if (result != GO_ON) break;
        p.cycles++;
        pc = p.next_pc;
    }
    p.r[PC] = pc;
    memcpy(registers, p.r, sizeof p.r);
    shared->n = p.n, shared->z = p.z, shared->c = p.c, shared->v = p.v;
    shared->spent_cycles = p.cycles;
    shared->outcome = result;
    return NULL;
}

// Takes five typed arrays, which the caller keeps alive.
static napi_value attach(napi_env environment, napi_callback_info call) {
    void **homes[] = {(void **)&shared, (void **)&registers, (void **)&rom, (void **)&flash, (void **)&ram};
    napi_value arrays[5];
    size_t count = 5;
    napi_get_cb_info(environment, call, &count, arrays, NULL, NULL);
    for (size_t each = 0; each < count; each++) {
        napi_get_typedarray_info(environment, arrays[each], NULL, NULL, homes[each], NULL, NULL);
    }
    return NULL;
}

NAPI_MODULE_INIT() {
    napi_property_descriptor functions[] = {{.utf8name = "run", .method = run}, {.utf8name = "attach", .method = attach}};
    napi_define_properties(env, exports, 2, functions);
    return exports;
}
