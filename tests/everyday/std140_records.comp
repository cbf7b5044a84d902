// The guide's shader with the wrong layout, which puts the records 32 bytes apart.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require

struct Copy {
  uint64_t from, to, bytes;
};
layout(buffer_reference, std140) writeonly buffer Copies { Copy at[]; };
layout(push_constant) uniform Upload {
  Copies copies;
  uint64_t staging, pool;
  uint pageSize, pageCount;
};

void main() {
  for (uint i = 0; i < pageCount; ++i) {
    copies.at[i] = Copy(staging + i * pageSize, pool + (pageCount - 1 - i) * pageSize, pageSize);
  }
}
