// Plans the upload of eight terrain pages and four atlas tiles, with the mistakes that such shaders make.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require

layout(local_size_x = 8) in;

struct PageCopy {
  uint64_t source, destination, size;
};

struct TileCopy {
  uint64_t source;
  uint rowLength, imageHeight, aspect, mipLevel, baseLayer, layerCount;
  int x, y, z;
  uint width, height, depth;
};

layout(buffer_reference, std430, buffer_reference_align = 8) buffer Pages { PageCopy at[]; };
layout(buffer_reference, std430, buffer_reference_align = 8) buffer Tiles { TileCopy at[]; };
layout(push_constant) uniform Plan {
  Pages pages;
  Tiles tiles;
  uint64_t staging, terrain;
  uint makesMistakes;
};

void main() {
  uint i = gl_GlobalInvocationID.x;
  PageCopy page = PageCopy(staging + i * 256u, terrain + i * 256u, 256ul);
  TileCopy tile = TileCopy(staging + i * 1024u, 0u, 0u, 1u, 0u, 0u, 1u, int(i) * 16, 0, 0, 16u, 16u, 1u);
  if (makesMistakes != 0u) {
    if (i == 1u) page.source += 2ul;
    if (i == 3u) page.source = 0ul;
    if (i == 7u) page.destination += 128ul;
    if (i == 3u) tile.x += 8;
  }
  pages.at[i] = page;
  if (i < 4u) tiles.at[i] = tile;
}
