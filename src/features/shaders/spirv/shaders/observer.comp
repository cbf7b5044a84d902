// The functions that an instrumented shader calls. Those that are noinline are linked into it.
//
// Drivers inline them at each access, so every operation on memory here counts in the time to compile. On lavapipe an
// atomic one is the quickest to compile. Only the functions for groups have a loop.
#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_control_flow_attributes : require
#extension GL_EXT_function_control_attributes : require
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

layout(buffer_reference, std430, buffer_reference_align = 4) buffer Words { uint at[]; };
layout(buffer_reference, std430, buffer_reference_align = 16) buffer Vectors { uvec4 at[]; };

#define READ(word) atomicLoad(word, SCOPE, gl_StorageSemanticsNone, gl_SemanticsRelaxed)

uint wanted, firstTag, slotMask, salt, filterMask, storeCapacity, stamp;
uint64_t table, stores, storeFilter;
uvec3 invocation;
bool skipsRepeats;
// Each is the two halves of a place, a site's tag and the units. Every index is a constant once inlined.
uvec4 held[kHeldSites];

// `index` counts DispatchInfos from the address.
void enterDispatch(const uvec2 address, const uint index, const uvec3 id, const uint hasManyRepeats) [[noinline]] {
  Vectors info = Vectors(pack64(address) + 64u * index);
  const uvec4 first = info.at[0], second = info.at[1], third = info.at[2];
  wanted = first.x;
  firstTag = first.y;
  slotMask = first.z;
  salt = first.w;
  table = pack64(second.xy);
  stores = pack64(second.zw);
  storeFilter = pack64(third.xy);
  filterMask = third.z;
  storeCapacity = third.w;
  stamp = info.at[3].x;
  invocation = id;
  skipsRepeats = hasManyRepeats != 0u;
  held = uvec4[](uvec4(0u), uvec4(0u), uvec4(0u), uvec4(0u));
}

// An offset that is out of bounds must not turn into another.
uint64_t placeInBinding(const uint descriptor, const uint64_t offset) [[noinline]] {
  const uvec2 halves = unpack32(offset);
  return pack64(uvec2(mix(halves.x, kOutOfBounds, halves.y != 0u), descriptor));
}

uint withElement(const uint descriptor, const uint element) [[noinline]] {
  const uint last = (1u << kElementBits) - 1u;
  return descriptor | mix(element, last, element > last);
}

bool isSmall(const uvec3 size, const uint most) { return float(size.x) * float(size.y) * float(size.z) <= float(most); }

uint numberOf(const uvec3 texel, const uvec3 size) { return (texel.z * size.y + texel.y) * size.x + texel.x; }

// In these two, z is the slice or the layer.
uint placeOfTexel(const uvec3 texel, const uvec3 size, const uint level) [[noinline]] {
  const uint number =
      mix(kSomeTexel, ~(~0u >> level % 32u) | numberOf(texel, size), isSmall(size, kMostTexels >> level % 32u));
  return mix(kNoTexel, number, all(bvec2(all(lessThan(texel, size)), level < 16u)));
}

uint placeOfSample(const vec3 coordinate, const uvec3 offset, const uvec3 size, const uint levels, const uint isLayered)
    [[noinline]] {
  const bvec3 ofLayer = bvec3(false, false, isLayered != 0u);
  const vec3 scaled = mix(coordinate * vec3(size), coordinate + 0.5, ofLayer);
  const bool isTame = all(bvec2(all(lessThan(scaled, vec3(1e7))), all(greaterThan(scaled, vec3(-1e7)))));
  const ivec3 cut = ivec3(mix(vec3(0.0), scaled, bvec3(isTame)));
  const ivec3 texel = cut - ivec3(greaterThan(vec3(cut), scaled)) + ivec3(offset);
  // A null descriptor has no size.
  const uvec3 room = size + uvec3(equal(size, uvec3(0u)));
  const bvec3 before = lessThan(texel, ivec3(0)), beyond = greaterThanEqual(texel, ivec3(room));
  const uvec3 wrapped = mix(uvec3(texel) % room, room - 1u - uvec3(~texel) % room, before);
  const uvec3 clamped = mix(mix(uvec3(texel), room - 1u, beyond), uvec3(0u), before);
  const uvec3 side = mix(uvec3(before) * kBefore + uvec3(beyond) * kBeyond, uvec3(kWithin), ofLayer);
  const uint sides = side.x + 3u * side.y;
  const uint number = numberOf(mix(wrapped, clamped, ofLayer), size);
  const bool fits = isSmall(size, mix(kMostTexels, 1u << kSideShift, sides != 0u));
  return mix(kSomeTexel, mix(number, kOutside | (sides - 1u) << kSideShift | number, sides != 0u),
             all(bvec4(isTame, fits, levels == 1u, side.z == kWithin)));
}

// Many invocations may touch the same words, and their atomic operations would have to take turns. `looksFirst` spares
// them that. `shift` is unitShiftOf() the site.
void enter(const uint low, const uint high, const uint site, const uint shift, const uint units, const bool looksFirst,
           const bool isHeld) {
  Words words = Words(table);
  const uint last = slotMask, tag = firstTag + site, block = low >> (shift + 8u),
             inBlock = (low >> (shift + 5u)) % kBlockMasks;
  const uint key = keyOf(block, high, tag), hash = hashOf(block, high, tag);
  uint slot = firstSlotOf(hash, block, last);
  bool isNew = true;
  if (looksFirst)
    isNew =
        ((READ(words.at[kFirstKey + slot]) ^ key) | (units & ~READ(words.at[firstMaskOf(last, slot) + inBlock]))) != 0u;
  if (isNew) {
    uint found = atomicCompSwap(words.at[kFirstKey + slot], 0u, key);
    if (mix(found, 0u, found == key) != 0u) {
      slot = secondSlotOf(hash, block, last);
      found = atomicCompSwap(words.at[kFirstKey + slot], 0u, key);
    }
    atomicOr(words.at[firstMaskOf(last, slot) + inBlock], mix(0u, units, mix(found, 0u, found == key) == 0u));
    bool isLogged = found != key;
    // With no slot, a uniform that all pixels read would fill the log.
    if (skipsRepeats) {
      if (isLogged) {
        const uint own = entryHashOf(low, high, tag, mix(0u, units, isHeld));
        isLogged = any(bvec2(atomicExchange(words.at[recentOf(last, own >> 10u & last)], own) != own, found == 0u));
      }
    }
    if (isLogged) {
      const uint count = atomicAdd(words.at[kLogCounter], 1u);
      Words entry = Words(table + 4u * logEntryOf(last, mix(count, last + 1u, count > last)));
      atomicExchange(entry.at[0], low);
      atomicExchange(entry.at[1], high);
      atomicExchange(entry.at[2], mix(tag, tag | kClaimBit, found == 0u));
      if (isHeld) atomicExchange(entry.at[3], units);
    }
  }
}

// `kind` is kNoteReads, kNoteWrites or both.
void noteTouch(const uint64_t place, const uint site, const uint shift, const uint kind) [[noinline]] {
  const uvec2 at = unpack32(place);
  if ((wanted & kind) != 0u) enter(at.x, at.y, site, shift, 1u << (at.x >> shift) % 32u, false, false);
}

void noteTouchIfNew(const uint64_t place, const uint site, const uint shift, const uint kind) [[noinline]] {
  const uvec2 at = unpack32(place);
  if ((wanted & kind) != 0u) enter(at.x, at.y, site, shift, 1u << (at.x >> shift) % 32u, true, false);
}

// With no variable index, so that the places stay in registers.
void noteGroup(const uint64_t p0, const uint64_t p1, const uint64_t p2, const uint64_t p3, const uint64_t p4,
               const uint64_t p5, const uint64_t p6, const uint64_t p7, const uint firstSite, const uint shift,
               const uint kind, const uint count, const uint siteStep) [[noinline]] {
  if ((wanted & kind) != 0u) {
    uint index = 0u;
    [[dont_unroll]] do {
      const bool odd = (index & 1u) != 0u, second = (index & 2u) != 0u;
      const uvec2 at = unpack32(mix(mix(mix(p0, p1, odd), mix(p2, p3, odd), second),
                                    mix(mix(p4, p5, odd), mix(p6, p7, odd), second), index >= 4u));
      enter(at.x, at.y, firstSite + siteStep * index, shift, 1u << (at.x >> shift) % 32u, true, false);
    } while (++index != count);
  }
}

// A loop mostly goes on where it has left off, and then needs no memory.
void holdTouch(const uint64_t place, const uint site, const uint shift, const uint kind, const uint index)
    [[noinline]] {
  if ((wanted & kind) != 0u) {
    const uvec2 at = unpack32(place);
    const uvec3 own = uvec3(at.x >> (shift + 5u) << (shift + 5u), at.y, site);
    const uvec4 last = held[index];
    const bool goesOn = own == last.xyz;
    if (mix(last.w, 0u, goesOn) != 0u) enter(last.x, last.y, last.z, shift, last.w, true, true);
    held[index] = uvec4(own, mix(0u, last.w, goesOn) | 1u << (at.x >> shift) % 32u);
  }
}

void releaseTouch(const uint shift, const uint index) [[noinline]] {
  const uvec4 last = held[index];
  if (last.w != 0u) enter(last.x, last.y, last.z, shift, last.w, true, true);
}

void list(const uint64_t place, const uint site, const uint ownSalt, const uvec4 value, const uint words) {
  const uvec2 at = unpack32(place);
  const uint hash = filterHashOf(at.x >> kFilterPageShift, at.y, ownSalt);
  if ((filterBitsOf(hash) & ~Words(storeFilter).at[filterIndexOf(hash, filterMask)]) == 0u) {
    const uint count = atomicAdd(Words(table).at[kStoreCounter], 1u);
    // The list has one entry more, which shows that it has overflowed.
    if (count <= storeCapacity) {
      Vectors entry = Vectors(stores + 48u * count);
      entry.at[0] = uvec4(at, firstTag + site, stamp);
      entry.at[1].xyz = invocation;
      entry.at[2].xy = value.xy;
      if (words > 2u) entry.at[2].zw = value.zw;
    }
  }
}

// `kind` is kListAddressStores or kListBoundStores, and `ownSalt` is 0 or kAtomicSalt. `words` are those of the value.
void listStore(const uint kind, const uint ownSalt, const uint words, const uint64_t place, const uint site,
               const uvec4 value) [[noinline]] {
  if ((wanted & kind) != 0u) list(place, site, ownSalt + mix(0u, salt, kind == kListBoundStores), value, words);
}

void listGroup(const uint kind, const uint count, const uint words, const uint64_t p0, const uint s0, const uvec4 v0,
               const uint64_t p1, const uint s1, const uvec4 v1, const uint64_t p2, const uint s2, const uvec4 v2,
               const uint64_t p3, const uint s3, const uvec4 v3) [[noinline]] {
  if ((wanted & kind) != 0u) {
    uint index = 0u;
    [[dont_unroll]] do {
      const bool odd = (index & 1u) != 0u, second = index >= 2u;
      list(mix(mix(p0, p1, odd), mix(p2, p3, odd), second), mix(mix(s0, s1, odd), mix(s2, s3, odd), second),
           mix(0u, salt, kind == kListBoundStores),
           mix(mix(v0, v1, bvec4(odd)), mix(v2, v3, bvec4(odd)), bvec4(second)), words);
    } while (++index != count);
  }
}

void main() {
  enterDispatch(uvec2(0u), 0u, uvec3(0u), 0u);
  const uint sampled = placeOfSample(vec3(0.0), uvec3(0u), uvec3(0u), 0u, 0u);
  noteTouch(placeInBinding(withElement(placeOfTexel(uvec3(0u), uvec3(0u), 0u), sampled), 0ul), 0u, 0u, 0u);
  noteTouchIfNew(0ul, 0u, 0u, 0u);
  noteGroup(0ul, 0ul, 0ul, 0ul, 0ul, 0ul, 0ul, 0ul, 0u, 0u, 0u, 0u, 0u);
  holdTouch(0ul, 0u, 0u, 0u, 0u);
  releaseTouch(0u, 0u);
  const uvec4 none = uvec4(0u);
  listStore(0u, 0u, 0u, 0ul, 0u, none);
  listGroup(0u, 0u, 0u, 0ul, 0u, none, 0ul, 0u, none, 0ul, 0u, none, 0ul, 0u, none);
}
