// Stands for a program's own shader: it writes records, shows whether its bindings have lasted, and reads what a copy
// has written. The macro says where it takes its words from.
#version 460

layout(local_size_x = 64) in;
layout(binding = 1) writeonly buffer To { uint to[]; };
layout(push_constant) uniform Words { uint count; };

#if defined(STORAGE_BUFFER)
layout(binding = 0) readonly buffer From { uint from[]; };
uint load(int word) { return from[word]; }
#elif defined(UNIFORM_BUFFER)
layout(binding = 0) uniform From { uvec4 from[256]; };
uint load(int word) { return from[word / 4][word % 4]; }
#elif defined(TEXEL_BUFFER)
layout(binding = 0) uniform usamplerBuffer from;
uint load(int word) { return texelFetch(from, word).x; }
#elif defined(SAMPLED_IMAGE)
layout(binding = 0) uniform usampler2D from;
uint load(int word) { return textureLod(from, (vec2(word % 32, word / 32) + 0.5) / 32, 0).x; }
#elif defined(STORAGE_IMAGE)
layout(binding = 0, r32ui) readonly uniform uimage2D from;
uint load(int word) { return imageLoad(from, ivec2(word % 32, word / 32)).x; }
#elif defined(WORKGROUP_COUNT)
uint load(int word) { return gl_NumWorkGroups.x * gl_WorkGroupSize.x + word; }
#endif

void main() {
  uint word = gl_GlobalInvocationID.x;
  if (word < count) to[word] = load(int(word));
}
