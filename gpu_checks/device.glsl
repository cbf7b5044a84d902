// What every shader starts with: the layouts, the way to memory, and the call that a workgroup works on.
// MEMORY_MODEL is for devices that forbid the Device scope: with the pragma, atomics take the queue family's.
// No shader binds a descriptor, so none disturbs one.
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require
#if MEMORY_MODEL
#extension GL_KHR_memory_scope_semantics : require
#pragma use_vulkan_memory_model
#endif

#define inline
#define INOUT(Type) inout Type
#include "rule_bits.glsl"
#include "layout.glsl"
#include "faults.glsl"
#include "image_geometry.glsl"

layout(local_size_x = kGroupSize) in;
layout(push_constant, std430) uniform PushConstants { Launch launch; };

#define DECLARE_ARRAY(Type, alignment) \
  layout(buffer_reference, std430, buffer_reference_align = alignment) buffer Type##Array { Type at[]; }
#define AT(Type, address, index) Type##Array(address).at[index]

DECLARE_ARRAY(uint, 4);
DECLARE_ARRAY(uint64_t, 8);
DECLARE_ARRAY(CallInfo, 8);
DECLARE_ARRAY(ImageShape, 8);
DECLARE_ARRAY(ImageTarget, 4);
DECLARE_ARRAY(MemoryRecord, 8);
DECLARE_ARRAY(NodeHeader, 8);
DECLARE_ARRAY(ResultsHeader, 8);
DECLARE_ARRAY(CallGroupInfo, 8);
DECLARE_ARRAY(Segment, 8);
DECLARE_ARRAY(Summary, 8);
DECLARE_ARRAY(Task, 8);

uint64_t results;
CallInfo call;
uint mode;
uint64_t addressTree;

#define HEADER AT(ResultsHeader, results, 0)

void enterCall(uint64_t address) {
  results = address;
  call = AT(CallInfo, results + kResultsHeaderBytes, 0);
  mode = HEADER.mode;
  addressTree = HEADER.addressTree;
}

// The last segment that starts at or before `address`, else the first. The tree is never empty.
Segment findSegment(uint64_t address) {
  uint64_t node = addressTree;
  uint slot;
  while (true) {
    slot = 0u;
    for (uint span = AT(NodeHeader, node, 0).count; span > 1u; span -= span / 2u) {
      if (AT(NodeHeader, node, 0).starts[slot + span / 2u] <= address) slot += span / 2u;
    }
    if (AT(NodeHeader, node, 0).isLeaf != 0u) break;
    node = AT(uint64_t, node + kNodeHeaderBytes, slot);
  }
  return AT(Segment, node + kNodeHeaderBytes, slot);
}

void copyWords(uint64_t from, uint64_t to, uint words) {
  for (uint word = 0u; word < words; ++word) AT(uint, to, word) = AT(uint, from, word);
}
