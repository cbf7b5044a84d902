// What the shaders of tests/layer/renderer.h share.
#extension GL_EXT_buffer_reference : require

const uint kTiles = 16u;
const uint kPageSize = 8u;

struct Record {
  uvec2 source;
  uint rowLength, imageHeight, aspect, level, firstLayer, layers, x, y, z, width, height, depth;
};

layout(buffer_reference, std430) readonly buffer Corners { vec2 at[]; };
layout(push_constant) uniform Frame {
  Corners corners;
  uvec2 pages;
  uint number, slots, tile, wildPage;
};
layout(binding = 0) uniform sampler2D atlases[4];
layout(binding = 1, std430) buffer Feedback { uint wanted[kTiles]; };
layout(binding = 2, std430) buffer Lists {
  Record records[2][kTiles];
  uint counts[2];
};
layout(binding = 3, std430) buffer Table { uint residents[]; };

uint pageOf(const uint ofTile, const uint frame) { return ofTile + 2u * frame; }
uint atlasOf(const uint page) { return page % slots % 2u; }
uvec2 originOf(const uint page) { return uvec2(page % slots / 2u % 4u, page % slots / 8u) * kPageSize; }

void request(const uint ofTile) {
  const uint page = wanted[ofTile];
  if (residents[page % slots] == page + 1u) return;
  residents[page % slots] = page + 1u;
  const uint index = atomicAdd(counts[atlasOf(page)], 1u);
  const uvec2 source = page == wildPage ? uvec2(4096u, 0u) : pages + uvec2(256u * page, 0u), at = originOf(page);
  records[atlasOf(page)][index] = Record(source, 0u, 0u, 1u, 0u, 0u, 1u, at.x, at.y, 0u, 8u, 8u, 1u);  // line: append
}
