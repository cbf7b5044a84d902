// Moves what shaders have touched from a queue's table to its ring. Stage 0 does that, and stage 1 clears the table.
#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_control_flow_attributes : require
#include "device.glsl"
#include "features/shaders/spirv/shaders/observation_layout.glsl"

DECLARE_INPUT(DispatchInfo, 8);
DECLARE_ARRAY(uvec4, 16);

DispatchInfo info;
#define TABLE(index) AT(uint, info.table, index)

void append(uvec4 touch) {
  const uint count = atomicAdd(TABLE(kTouchCounter), 1u);
  if (count - AT(uint, info.ring, 0) < kTouchRingEntries) {
    AT(uvec4, info.ring, 1u + count % kTouchRingEntries) = touch;
  } else {
    atomicOr(TABLE(kRingWasFull), 1u);
  }
}

const uint kNoSlot = 0xffffffffu;

uint findSlot(uint block, uint high, uint tag) {
  const uint key = keyOf(block, high, tag), hash = hashOf(block, high, tag);
  const uint first = firstSlotOf(hash, block, info.slotMask), second = secondSlotOf(hash, block, info.slotMask);
  if (TABLE(kFirstKey + first) == key) return first;
  return TABLE(kFirstKey + second) == key ? second : kNoSlot;
}

// The bits that all masks of the slot have, or 0 if they differ.
uint patternOf(uint slot) {
  const uint first = firstMaskOf(info.slotMask, slot), pattern = TABLE(first);
  uint mask = 1u;
  [[dont_unroll]] while (mask < kBlockMasks && TABLE(first + mask) == pattern)
    ++mask;
  return mask == kBlockMasks ? pattern : 0u;
}

// Blocks of a group that have one pattern become one touch, which the first of them sends. It leaves the slot, or
// kNoSlot, in the entry's first word.
void send(uint index) {
  const uint first = logEntryOf(info.slotMask, index);
  const uvec4 entry = AT(uvec4, info.table, first / 4u);
  const uint tag = entry.z & ~kClaimBit, shift = unitShiftOf(tag), block = blockOf(entry.x, tag);
  uvec4 touch = uvec4(entry.x >> (shift + 5u) << (shift + 5u), entry.y, tag,
                      entry.w != 0u ? entry.w : 1u << (entry.x >> shift) % 32u);
  TABLE(recentOf(info.slotMask, entryHashOf(entry.x, entry.y, tag, entry.w) >> 10u & info.slotMask)) = 0u;
  uint own = kNoSlot, touches = 1u;
  if (tag != entry.z) {
    // It looks at its own block, then at the one before, and then at those after.
    uint blocks = 0u;
    [[dont_unroll]] for (uint turn = 0u;; ++turn) {
      const uint other = turn == 0u ? block : (turn == 1u ? block - 1u : block + blocks);
      const uint slot = other / kGroupBlocks == block / kGroupBlocks ? findSlot(other, entry.y, tag) : kNoSlot;
      const uint pattern = slot == kNoSlot ? 0u : patternOf(slot);
      if (turn == 0u) own = slot, touch.w = pattern;
      if (turn == 1u && pattern == touch.w) touches = 0u;
      if (touch.w == 0u || touches == 0u || (turn > 1u && pattern != touch.w)) break;
      if (turn != 1u) ++blocks;
    }
    touch.x = block << (shift + 8u) | blocks;
    if (touch.w == 0u) touches = kBlockMasks;
  }
  TABLE(first) = own;
  [[dont_unroll]] for (uint mask = 0u; mask < touches; ++mask, touch.x += 32u << shift) {
    if (touches > 1u) touch.w = TABLE(firstMaskOf(info.slotMask, own) + mask);
    if (touch.w != 0u) append(touch);
  }
}

void clearSlot(uint slot) {
  TABLE(kFirstKey + slot) = 0u;
  AT(uvec4, info.table, firstMaskOf(info.slotMask, slot) / 4u) = uvec4(0u);
  AT(uvec4, info.table, firstMaskOf(info.slotMask, slot) / 4u + 1u) = uvec4(0u);
}

void main() {
  info = READ(DispatchInfo, launch.subject, 0);
  if ((info.wanted & kFlush) == 0u) return;
  const uint own = gl_GlobalInvocationID.x, threads = gl_NumWorkGroups.x * kGroupSize, slots = info.slotMask + 1u;
  const uint lastEntry = logEntryOf(info.slotMask, slots);
  if (launch.stage == 0u) {
    // The counter may have gone round, but then the last entry has been used.
    const uint count = TABLE(lastEntry + 2u) != 0u ? slots + 1u : TABLE(kLogCounter);
    if (own == 0u) TABLE(kFlushedCounter) = count;
    if (own == 0u && count > slots) append(uvec4(0u, 0u, info.firstTag, 0u));
    for (uint index = own; index < count && count <= slots; index += threads) send(index);
    return;
  }
  const uint count = TABLE(kFlushedCounter);
  if (own == 0u) TABLE(kLogCounter) = 0u;
  for (uint index = own; index < count; index += threads) {
    const uint first = logEntryOf(info.slotMask, index);
    const uint slot = count > slots ? index : TABLE(first);
    if (slot < slots) clearSlot(slot);
    if (slot < slots && count > slots) TABLE(recentOf(info.slotMask, slot)) = 0u;
    AT(uvec4, info.table, first / 4u) = uvec4(0u);
  }
}
