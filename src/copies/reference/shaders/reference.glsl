// What the shaders of the reference copy and of verify_copies start with.

#include "device.glsl"

#include "reference_layout.glsl"
#include "verification_results.glsl"

const bool kKeepsValidRanges = false;
#include "address_ranges.glsl"

DECLARE_ARRAY(Difference, 4);
DECLARE_INPUT(ReferenceInfo, 8);

#define REFERENCE READ(ReferenceInfo, launch.subject, 0)
// Two words of the notes, with a bit for each of 32 staged bytes.
#define WRITTEN(offset) AT(uint, REFERENCE.notes, (offset) / 32u * 2u)
#define WRITTEN_TWICE(offset) AT(uint, REFERENCE.notes, (offset) / 32u * 2u + 1u)
#define EACH_THREAD(index, count) \
  for (uint index = gl_GlobalInvocationID.x; index < count; index += gl_NumWorkGroups.x * kGroupSize)

// Returns whether there is anything to do. Of a verified call, every record of the checked copy is compared: none of
// them could fault, and the host leaves out those whose result is undefined.
bool enterReference() {
  call = REFERENCE.call;
  results = REFERENCE.results;
  // lavapipe 26.1 may make a uniform load in a branch that is not taken, so this loads from a good address either way.
  uint givenMode = AT(ResultsHeader, results == 0ul ? launch.subject : results, 0).mode;
  return results == 0ul || givenMode == kModeCheck;
}

uint lowBytes(uint count) { return count >= 4u ? kNone : (1u << (8u * count)) - 1u; }

// One to four bytes. Not every device has narrower loads, so this reads the aligned words that hold them.
uint loadBytes(uint64_t address, uint count) {
  uint lead = uint(address) & 3u;
  uint bytes = READ(uint, address - lead, 0) >> (8u * lead);
  if (lead + count > 4u) bytes |= READ(uint, address - lead, 1) << (32u - 8u * lead);
  return bytes & lowBytes(count);
}
