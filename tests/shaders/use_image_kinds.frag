// Every kind of image and of access to one, for the validator.
#version 460
#extension GL_ARB_sparse_texture2 : require
#extension GL_ARB_sparse_texture_clamp : require
#extension GL_EXT_nonuniform_qualifier : require

layout(binding = 0) uniform sampler1D line;
layout(binding = 1) uniform sampler1DArray lines;
layout(binding = 2) uniform sampler2D planes[];
layout(binding = 3) uniform sampler2DArrayShadow shadows;
layout(binding = 4) uniform samplerCube cube;
layout(binding = 5) uniform sampler2DMS samples;
layout(binding = 6, rgba8) uniform imageCube storedCube;
layout(binding = 7, rgba8) uniform imageCubeArray storedCubes;
layout(binding = 8, r32i) uniform iimage1D storedLines[];
layout(binding = 9, input_attachment_index = 0) uniform subpassInput attached;
layout(location = 0) in vec4 at;
layout(location = 0) out vec4 color;

void main() {
  const ivec4 texel = ivec4(at);
  color = textureOffset(line, at.x, 1) + textureProj(line, at) + texture(lines, at.xy, 1.0) + texture(cube, at.xyz);
  color += texelFetchOffset(line, texel.x, 1, 2) + texelFetch(lines, texel.xy, 0) + texelFetch(samples, texel.xy, 1);
  color += texture(planes[nonuniformEXT(texel.x)], at.xy) + textureGatherOffset(planes[0], at.xy, texel.zw, 1);
  color += textureGatherOffsets(planes[1], at.xy, ivec2[](ivec2(0), ivec2(1), ivec2(2), ivec2(3)));
  color += textureGradOffset(shadows, at, at.xy, at.zw, ivec2(1)) + textureGather(shadows, at.xyz, 0.5);
  vec4 sparse;
  if (sparseTexelsResidentARB(sparseTextureOffsetClampARB(planes[2], at.xy, ivec2(1), 1.0, sparse))) color += sparse;
  color += imageLoad(storedCube, texel.xyz) + subpassLoad(attached) + vec4(textureQueryLod(planes[0], at.xy), 0.0, 0.0);
  imageStore(storedCubes, texel.xyz, color);
  imageAtomicMax(storedLines[nonuniformEXT(texel.y)], texel.x, 1);
}
