// Each invocation goes through `rounds` words in a row. It stores their sum as its result, or else numbers them.
#version 460
#extension GL_EXT_buffer_reference : require
#ifdef MEMORY_MODEL
#extension GL_KHR_memory_scope_semantics : require
#pragma use_vulkan_memory_model
#endif

layout(local_size_x = 64) in;
layout(constant_id = 0) const uint kSkipped = 0u;

layout(buffer_reference, std430, buffer_reference_align = 4) buffer Words { uint at[]; };
layout(push_constant) uniform Use {
  Words byAddress;
  Words results;
  uint first, invocations, rounds, element, writes;
};
#if defined(UNIFORM)
layout(binding = 1) uniform Bound { uvec4 at[64]; }
bound[2];
#define WORD(index) bound[element].at[(index) / 4u][(index) % 4u]
#elif defined(SET)
layout(set = SET, binding = 1, std430) buffer Bound { uint at[]; }
bound[2];
#define WORD(index) bound[element].at[index]
#else
#define WORD(index) byAddress.at[index]
#endif

void main() {
  const uint invocation = gl_GlobalInvocationID.x;
  if (invocation >= invocations) return;
  uint sum = 0u;
  for (uint index = kSkipped + first + invocation * rounds, end = index + rounds; index < end; ++index) {
    if (writes == 0u) sum += WORD(index);  // line: read
#ifndef UNIFORM
    if (writes != 0u) WORD(index) = index + 1u;  // line: write
#endif
  }
  results.at[invocation] = sum;
}
