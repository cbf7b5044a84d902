// Writes one record for each page, which copies it from the staging buffer to its slot in the pool.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require
layout(local_size_x = 64) in;

struct CopyRecord {  // VkCopyMemoryIndirectCommandKHR
  uint64_t srcAddress;
  uint64_t dstAddress;
  uint64_t size;
};
layout(buffer_reference, std430, buffer_reference_align = 8) writeonly buffer Records { CopyRecord at[]; };

layout(push_constant) uniform Upload {
  Records records;
  uint64_t staging;
  uint64_t pool;
  uint pageSize;
  uint pageCount;
};

void main() {
  const uint page = gl_GlobalInvocationID.x;
  if (page >= pageCount) return;
  const uint slot = pageCount - 1 - page;
  records.at[page] = CopyRecord(staging + page * pageSize, pool + slot * pageSize, pageSize);
}
