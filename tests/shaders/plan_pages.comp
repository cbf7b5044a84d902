// Writes records that copy page i of the staging buffer to slot i of the pool, with a line for each field.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require

layout(local_size_x = 64) in;

struct Record {
  uint64_t source, destination, size;
};
layout(buffer_reference, std430, buffer_reference_align = 8) buffer Records { Record at[]; };
layout(push_constant) uniform Plan {
  Records byAddress;
  uint64_t staging, pool;
  uint first, count, pageBytes;
  uint wrongRecord, wrongField;  // which gets 2 added
};
#ifdef BOUND
layout(binding = 1, std430) buffer Bound { Record at[]; }
bound[2];
#define RECORDS bound[1]
#else
#define RECORDS byAddress
#endif

uint64_t mistake(uint record, uint field) { return record == wrongRecord && field == wrongField ? 2ul : 0ul; }

void writeSize(uint record) {
  RECORDS.at[record].size = pageBytes + mistake(record, 2u);  // line: size
}

void main() {
  if (gl_GlobalInvocationID.x >= count) return;
  const uint record = first + gl_GlobalInvocationID.x;
#ifdef STORES_TWICE
  RECORDS.at[record].source = 0ul;
#endif
  RECORDS.at[record].source = staging + record * pageBytes + mistake(record, 0u);    // line: source
  RECORDS.at[record].destination = pool + record * pageBytes + mistake(record, 1u);  // line: destination
  writeSize(record);
}
