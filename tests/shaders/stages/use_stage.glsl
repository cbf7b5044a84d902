// For any stage. The one that is chosen reads a word by address and one of a bound buffer, or writes a record.
#extension GL_EXT_buffer_reference : require

layout(buffer_reference, std430, buffer_reference_align = 4) readonly buffer Words { uint at[]; };
layout(buffer_reference, std430, buffer_reference_align = 8) buffer Record { uvec2 source, destination, size; };
layout(push_constant) uniform Use {
  Words byAddress;
  Record record;
  uvec2 source, destination;
  uint stage, first, rounds, ending;
  float depth, scale;
};
layout(binding = 0, std430) readonly buffer Bound { uint bound[]; };

uint useStage(const uint own, const uint skipped) {
  if (own != stage) return 0u;
#ifndef ONLY_READS
  if (source != uvec2(0u)) {
    record.source = source;
    record.destination = destination;  // line: write
    record.size = uvec2(4u, 0u);
    return 0u;
  }
#endif
  uint sum = bound[first + skipped];                                                            // line: bound
  for (uint index = 0u; index < rounds; ++index) sum += byAddress.at[first + skipped + index];  // line: read
  return sum;
}

// Of a triangle from the top left, which with a scale of 4 covers the target.
vec4 cornerOf(const uint index) { return vec4(vec2(index & 1u, index >> 1u & 1u) * scale - 1.0, depth, 1.0); }
