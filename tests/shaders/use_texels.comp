// Touches one texel, in the way that is chosen.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_samplerless_texture_functions : require

layout(buffer_reference, std430) buffer Result { vec4 value; };
layout(push_constant) uniform Use {
  vec4 at;
  Result result;
  uint way, element;
};
layout(binding = 0) uniform sampler2DArray layered[3];
layout(binding = 1) uniform texture2D plain;
layout(binding = 2) uniform sampler apart;
layout(binding = 3) uniform sampler3D solid;
layout(binding = 4, r32ui) uniform uimage2DArray stored;
layout(binding = 5) uniform sampler2D projected;

vec4 passed(const sampler2DArray image) { return textureLod(image, at.xyz, 0.0); }  // line: passed

void main() {
  vec4 value = vec4(0.0);
  const ivec3 texel = ivec3(at);
  if (way == 0u) value = texelFetch(layered[element], texel, int(at.w));  // line: fetch
  if (way == 1u) value = textureLod(layered[element], at.xyz, 0.0);       // line: sample
  if (way == 2u) value = textureGradOffset(layered[element], at.xyz, vec2(0.0), vec2(0.0), ivec2(3, -2));
  if (way == 3u) value = textureGather(layered[element], at.xyz);
  if (way == 4u) value = passed(layered[element]);
  if (way == 5u) value = textureLod(sampler2D(plain, apart), at.xy, 0.0);
  if (way == 6u) value = textureProjLod(projected, at.xyz, 0.0);
  if (way == 7u) value = textureLod(solid, at.xyz, 0.0);
  if (way == 8u) value = vec4(imageLoad(stored, texel));
  if (way == 9u) imageStore(stored, texel, uvec4(1u));
  if (way == 10u) imageAtomicAdd(stored, texel, 1u);
  result.value = value;
}
