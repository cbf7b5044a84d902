// How shaders reach the table and the rings of observation_layout.glsl.

layout(buffer_reference, std430, buffer_reference_align = 4) buffer Words { uint at[]; };
layout(buffer_reference, std430, buffer_reference_align = 16) buffer Vectors { uvec4 at[]; };

void appendTouch(const uint64_t table, const uint64_t rings, const uint64_t place, const uint dispatchAndSite,
                 const uint units) {
  const uint count = atomicAdd(Words(table).at[kTouchCounter], 1u);
  Vectors(rings).at[count % kTouchRingEntries] = uvec4(unpack32(place), dispatchAndSite, units);
}
