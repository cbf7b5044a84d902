// What every shader starts with: the layouts, the way to memory, and the call that a workgroup works on.
// MEMORY_MODEL is for devices that forbid the Device scope: with the pragma, atomics take the queue family's.
// Only store_texels.comp binds a descriptor.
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
#include "empty_records.glsl"

#ifdef THREADS_OF_SHAPE
layout(local_size_x = kGroupSize, local_size_x_id = 1) in;
#else
layout(local_size_x = kGroupSize) in;
#endif
layout(push_constant, std430) uniform PushConstants { Launch launch; };

#define DECLARE_ARRAY(Type, alignment) \
  layout(buffer_reference, std430, buffer_reference_align = alignment) buffer Type##Array { Type at[]; }
#define AT(Type, address, index) Type##Array(address).at[index]

// For memory that the dispatch does not write by any way. A GPU may then load it once for a whole subgroup, and early.
#define DECLARE_INPUT(Type, alignment)                                                                        \
  layout(buffer_reference, std430, buffer_reference_align = alignment) readonly restrict buffer Type##Input { \
    Type at[];                                                                                                \
  }
#define READ(Type, address, index) Type##Input(address).at[index]

DECLARE_ARRAY(uint, 4);
DECLARE_ARRAY(CallGroupInfo, 8);
DECLARE_ARRAY(ResultsHeader, 8);
DECLARE_INPUT(uint, 4);
DECLARE_INPUT(uint64_t, 8);
DECLARE_INPUT(CallInfo, 8);
DECLARE_INPUT(ImageConstants, 8);
DECLARE_INPUT(ImageTarget, 4);
DECLARE_INPUT(MemoryRecord, 8);
DECLARE_INPUT(NodeHeader, 8);
DECLARE_INPUT(Segment, 8);
DECLARE_INPUT(Task, 8);

uint64_t results;
CallInfo call;
uint mode;
uint64_t addressTree;

#define HEADER AT(ResultsHeader, results, 0)

void enterCall(uint64_t address) {
  results = address;
  call = READ(CallInfo, results + kResultsHeaderBytes, 0);
  mode = HEADER.mode;
  addressTree = HEADER.addressTree;
}

uint taskNumber() { return gl_WorkGroupID.y * gl_NumWorkGroups.x + gl_WorkGroupID.x; }

// This workgroup's task, which has no records if the list has ended.
Task taskIn(TaskList list) {
  return taskNumber() < list.count ? READ(Task, list.tasks, taskNumber()) : Task(0ul, 0u, 0u);
}

// The last segment that starts at or before `address`, else the first. The tree is never empty. Both loops are bounded,
// so that a node that has been overwritten cannot hang the device.
Segment findSegment(uint64_t address) {
  uint64_t node = addressTree;
  uint slot;
  for (uint level = 1u; true; ++level) {
    slot = 0u;
    for (uint span = min(READ(NodeHeader, node, 0).count, kNodeFanOut); span > 1u; span -= span / 2u) {
      if (READ(NodeHeader, node, 0).starts[slot + span / 2u] <= address) slot += span / 2u;
    }
    if (READ(NodeHeader, node, 0).isLeaf != 0u || level == kMostTreeLevels) break;
    node = READ(uint64_t, node + kNodeHeaderBytes, slot);
  }
  return READ(Segment, node + kNodeHeaderBytes, slot);
}

void copyWords(uint64_t from, uint64_t to, uint words) {
  for (uint word = 0u; word < words; ++word) AT(uint, to, word) = READ(uint, from, word);
}
