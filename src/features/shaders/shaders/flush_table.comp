// After a batch, moves what its shaders have touched from the queue's table to its ring.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "device.glsl"
#include "features/shaders/spirv/shaders/observation_layout.glsl"
#include "features/shaders/spirv/shaders/observation_rings.glsl"

DECLARE_ARRAY(QueueMemory, 8);

void flush(QueueMemory memory, uint slot) {
  Words words = Words(memory.table);
  const uint body = kFirstBody + kBodyWords * slot;
  const uint who = words.at[body];
  const uint low = words.at[kFirstHead + slot] - who * kKeyMixer;
  const uint64_t firstUnit = (uint64_t(words.at[body + 1u] & ~kKeyMark) << 31u | (low & ~kKeyMark)) * kBlockUnits;
  const uint shift = unitShiftOf(who);
  uint inEveryMask = 0xffffffffu;
  for (uint mask = 0u; mask + 1u < kBodyMasks; ++mask) inEveryMask &= words.at[body + 2u + mask];
  const bool isWhole = inEveryMask == 0xffffffffu;
  if (isWhole) appendTouch(memory.table, memory.rings, firstUnit << shift, who, 0u);
  for (uint mask = isWhole ? kBodyMasks - 1u : 0u; mask < kBodyMasks; ++mask) {
    const uint units = words.at[body + 2u + mask];
    if (units != 0u) appendTouch(memory.table, memory.rings, (firstUnit + 32u * mask) << shift, who, units);
  }
  for (uint word = 0u; word < kBodyWords; ++word) words.at[body + word] = 0u;
  words.at[kFirstHead + slot] = 0u;
}

void main() {
  const QueueMemory memory = AT(QueueMemory, launch.subject, 0);
  // Most buckets are empty, so the others are found first.
  uint used = 0u;
  for (uint round = 0u; round < kFlushRounds; ++round) {
    const uint bucket = gl_GlobalInvocationID.x + round * (kBuckets / kFlushRounds);
    used |= min(Words(memory.table).at[kFirstHead + bucket], 1u) << round;
  }
  for (; used != 0u; used &= used - 1u) {
    // The ways of a bucket are taken in order.
    uint slot = gl_GlobalInvocationID.x + uint(findLSB(used)) * (kBuckets / kFlushRounds);
    for (; slot < kSlots && Words(memory.table).at[kFirstHead + slot] != 0u; slot += kBuckets) flush(memory, slot);
  }
}
