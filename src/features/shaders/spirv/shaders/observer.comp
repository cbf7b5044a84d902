// The functions that an instrumented shader calls. They are linked into it, and main() is not.
//
// Only leaveDispatch() has a loop. lavapipe ends a shader's loops after 65535 rounds in all, so one that came earlier
// would use up the application's.
#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_control_flow_attributes : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
#extension GL_KHR_memory_scope_semantics : require
#if MEMORY_MODEL
#pragma use_vulkan_memory_model
#define SCOPE gl_ScopeQueueFamily
#else
#define SCOPE gl_ScopeDevice
#endif

#define inline
#include "observation_layout.glsl"
#include "observation_rings.glsl"

#define READ(word) atomicLoad(word, SCOPE, gl_StorageSemanticsNone, gl_SemanticsRelaxed)

uint64_t table;
uint64_t rings;
uint64_t pageFilter;
uint dispatch;
uint watchedBuffers;
uvec3 invocation;
// Touches that are held back, each as the place, the site and the units. Every index is a constant once inlined.
uvec4 held[kHeldTouches];

void enterDispatch(const uint64_t directory, const uint infoSlot, const uvec3 globalId) {
  Words info = Words(directory + kInfoSlotsOffset + 8u * infoSlot);
  const uint queueAndDispatch = info.at[0];
  const uvec4 memory = Vectors(directory).at[(queueAndDispatch >> 16u) % kDirectoryQueues];
  table = pack64(memory.xy);
  rings = pack64(memory.zw);
  pageFilter = directory + kFilterOffset;
  dispatch = queueAndDispatch & 0xffffu;
  watchedBuffers = info.at[1];
  invocation = globalId;
  held = uvec4[](uvec4(0u), uvec4(0u), uvec4(0u), uvec4(0u), uvec4(0u), uvec4(0u), uvec4(0u), uvec4(0u));
}

// An offset that is out of bounds must not turn into another buffer's.
uint64_t placeInBinding(const uint64_t element, const uint64_t offset) {
  return element << 32u | (offset < 0xffff0000ul ? offset : 0xffff0000ul);
}

// Each word of a key is set once, and only by an invocation that agrees with the words before it.
bool claim(const uint index, const uint key, const bool agrees) {
  const uint found = atomicCompSwap(Words(table).at[index], 0u, agrees ? key : 0u);
  return all(bvec2(agrees, any(equal(uvec2(found), uvec2(0u, key)))));
}

void noteTouch(const uint64_t place, const uint site, const uint units) {
  if (all(bvec2(units != 0u, table != 0ul))) {
    Words words = Words(table);
    const uint who = dispatch << kSiteBits | site;
    const uint64_t unit = place >> unitShiftOf(site);
    const uint head = (uint(unit / kBlockUnits) + who * kKeyMixer) | kKeyMark;
    const uint high = uint(unit / kBlockUnits >> 31u) | kKeyMark;
    const uint bucket = (head + high * 977u) * kKeyMixer / (0xffffffffu / kBuckets + 1u);

    uint slot = bucket;
    uint found = READ(words.at[kFirstHead + slot]);
    if (all(notEqual(uvec2(found), uvec2(0u, head)))) {
      const uvec2 next =
          uvec2(READ(words.at[kFirstHead + bucket + kBuckets]), READ(words.at[kFirstHead + bucket + 2u * kBuckets]));
      const uvec2 isTaken = uvec2(notEqual(next, uvec2(0u))) & uvec2(notEqual(next, uvec2(head)));
      slot += kBuckets * (1u + isTaken.x * (1u + isTaken.y));
      found = READ(words.at[kFirstHead + slot]);
    }
    const uint body = kFirstBody + kBodyWords * slot;
    bool isOwn = uvec3(found, READ(words.at[body]), READ(words.at[body + 1u])) == uvec3(head, who, high);
    if (!isOwn) isOwn = claim(body + 1u, high, claim(body, who, claim(kFirstHead + slot, head, true)));

    if (isOwn) {
      const uint mask = body + 2u + uint(unit) % kBlockUnits / 32u;
      const uvec2 bits = unpack32(uint64_t(units) << (uint(unit) % 32u));
      if ((bits.x & ~READ(words.at[mask])) != 0u) atomicOr(words.at[mask], bits.x);
      if (bits.y != 0u) atomicOr(words.at[mask + 1u], bits.y);
    } else {
      appendTouch(table, rings, place, who, units);
    }
  }
}

// A loop mostly goes on where it has left off, and then needs no memory. `reach` is that of the highest of the units.
void holdTouch(const uint64_t place, const uint site, const uint units, const uint reach, const uint index) {
  const uvec4 last = held[index];
  const uint64_t distance = place - pack64(last.xy) >> unitShiftOf(site);
  const bool fits = all(bvec2(last.w != 0u, distance < 32u - reach));
  noteTouch(pack64(last.xy), site, fits ? 0u : last.w);
  held[index] = fits ? uvec4(last.xyz, last.w | units << uint(distance)) : uvec4(unpack32(place), site, units);
}

// For a site that runs at most once. It saves the driver from compiling another copy of noteTouch().
void holdOnlyTouch(const uint64_t place, const uint site, const uint units, const uint index) {
  held[index] = uvec4(unpack32(place), site, units);
}

void leaveDispatch(const uint heldTouches) {
  [[dont_unroll]] for (uint index = 0u; index != heldTouches; ++index) {
    // With no variable index, so that the array stays in registers.
    const bvec4 odd = bvec4((index & 1u) != 0u), second = bvec4((index & 2u) != 0u);
    const uvec4 touch = mix(mix(mix(held[0], held[1], odd), mix(held[2], held[3], odd), second),
                            mix(mix(held[4], held[5], odd), mix(held[6], held[7], odd), second), bvec4(index >= 4u));
    noteTouch(pack64(touch.xy), touch.z, touch.w);
  }
}

// Returns all ones if the store is not listed, and else 0.
uint listStore(const uint isWatched, const uint64_t place, const uint site, const uvec4 value) {
  if (all(bvec2(isWatched != 0u, table != 0ul))) {
    const uint count = atomicAdd(Words(table).at[kStoreCounter], 1u);
    Vectors entry = Vectors(rings + kStoreRingOffset + 48u * (count % kStoreRingEntries));
    entry.at[0] = uvec4(unpack32(place), count / kStoreRingEntries << 16u | dispatch, site);
    entry.at[1] = uvec4(invocation, 0u);
    entry.at[2] = value;
  }
  return isWatched == 0u ? 0xffffffffu : 0u;
}

uint noteAddressStore(const uint64_t place, const uint site, const uvec4 value) {
  const uint page = uint(place >> kFilterPageShift);
  return listStore(Words(pageFilter).at[page / 32u % kFilterWords] & 1u << page % 32u, place, site, value);
}

uint noteBoundStore(const uint64_t place, const uint site, const uvec4 value, const uint variable) {
  return listStore(watchedBuffers & descriptorBit(variable, uint(place >> 32u)), place, site, value);
}

void main() {
  enterDispatch(0ul, 0u, uvec3(0u));
  holdTouch(placeInBinding(0ul, 0ul), 0u, noteAddressStore(0ul, 0u, uvec4(0u)), noteBoundStore(0ul, 0u, uvec4(0u), 0u),
            0u);
  holdOnlyTouch(0ul, 0u, 0u, 0u);
  leaveDispatch(0u);
}
