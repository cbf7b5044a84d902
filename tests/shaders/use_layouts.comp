// One access for each way in which a buffer's layout decides which bytes are touched. The offsets are in the comments.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_explicit_arithmetic_types : require

struct Padded {
  uint first;
  uvec4 second;
};
layout(buffer_reference, std430) buffer Result { float value; };
layout(push_constant) uniform Use {
  Result unused;
  Result result;
  uint one, invocations, rounds, element, which;
};
layout(binding = 1, std430) buffer Bound {
  Padded padded[2];                 // 0
  layout(row_major) mat2x3 byRows;  // 64, three rows of 8 bytes
  mat2x3 byColumns;                 // 96, two columns of 12 bytes in 16
  uint8_t bytes[16];                // 128
  uint counters[4];                 // 144
  dvec2 wide;                       // 160
  Result pointer;                   // 176
  uint many[40];                    // 184
}
bound[2];

void main() {
  if (which == 0u) {
    Padded whole = bound[0].padded[one];
    result.value = whole.first + whole.second.x;
  }
  if (which == 1u) result.value = length(bound[0].byRows[one]);
  if (which == 2u) result.value = length((bound[0].byColumns * vec2(1.0)));
  if (which == 3u) result.value = bound[0].bytes[5u + one];
  if (which == 4u) atomicAdd(bound[0].counters[one], 1u);
  if (which == 5u) bound[0].wide = dvec2(one);
  if (which == 6u) bound[0].pointer = result;
  if (which == 7u) {
    uint all[40] = bound[0].many;
    result.value = all[one];
  }
}
