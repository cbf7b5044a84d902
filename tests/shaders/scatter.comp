// Each invocation reads one word, `rounds` words after that of the one before. It takes the push constants of
// use_words.comp.
#version 460
#extension GL_EXT_buffer_reference : require

layout(local_size_x = 64) in;
layout(buffer_reference, std430, buffer_reference_align = 4) buffer Words { uint at[]; };
layout(push_constant) uniform Use {
  Words byAddress;
  Words results;
  uint first, invocations, rounds;
};

void main() {
  if (byAddress.at[first + gl_GlobalInvocationID.x * rounds] == 1u) results.at[0] = 1u;
}
