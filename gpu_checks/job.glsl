// What the shaders of the reference copy and of verify_copies start with.

#include "device.glsl"

#include "reference_layout.glsl"

const bool kKeepsWindows = false;
#include "address_ranges.glsl"

DECLARE_ARRAY(Difference, 4);
DECLARE_ARRAY(Job, 8);

#define JOB AT(Job, launch.subject, 0)
#define EACH_THREAD(index, count) \
  for (uint index = gl_GlobalInvocationID.x; index < count; index += gl_NumWorkGroups.x * kGroupSize)

// Only a copy of valid records can show a fault of the driver's.
bool hasValidRecords() { return HEADER.mode == kModeCheck && HEADER.badRecords == 0u; }

// Returns whether there is anything to do.
bool enterJob() {
  call = JOB.call;
  results = JOB.results;
  return results == 0ul || hasValidRecords();
}

uint lowBytes(uint count) { return count >= 4u ? kNone : (1u << (8u * count)) - 1u; }

// One to four bytes. Not every device has narrower loads, so this reads the aligned words that hold them.
uint loadBytes(uint64_t address, uint count) {
  uint lead = uint(address) & 3u;
  uint bytes = AT(uint, address - lead, 0) >> (8u * lead);
  if (lead + count > 4u) bytes |= AT(uint, address - lead, 1) << (32u - 8u * lead);
  return bytes & lowBytes(count);
}
