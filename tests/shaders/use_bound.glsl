// For any stage: uses one resource of each kind, and declares one that it does not use.
layout(binding = 0) uniform Uniform { vec4 uniformValue; };
layout(binding = 1) readonly buffer Storage { vec4 storageValue; };
layout(binding = 2) uniform samplerBuffer texels;
layout(binding = 3) uniform sampler2DArray sampled[2];
layout(binding = 4, rgba8) uniform image2DArray stored;
layout(binding = 5) readonly buffer Unused { vec4 unusedValue; };

vec4 useBound() {
  imageStore(stored, ivec3(0), vec4(1.0));
  return uniformValue + storageValue + texelFetch(texels, 0) + textureLod(sampled[1], vec3(0.0), 0.0);
}
