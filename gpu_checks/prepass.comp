// The pre-pass. Compiled for memory and for image records (IMAGE), and for two ways to run: one step per dispatch, or
// all steps of a small call in one workgroup (ONE_GROUP). It binds no descriptors, so it disturbs none.
// MEMORY_MODEL is for devices that forbid the Device scope: with the pragma, atomics take the queue family's.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require
#extension GL_GOOGLE_include_directive : require
#if MEMORY_MODEL
#extension GL_KHR_memory_scope_semantics : require
#pragma use_vulkan_memory_model
#endif

#define inline
#include "fault_bits.glsl"
#include "layout.glsl"
#include "schedule.glsl"
#include "image_geometry.glsl"

layout(local_size_x_id = 0) in;
layout(push_constant, std430) uniform PushConstants { Params params; };

#include "device.glsl"
#include "common.glsl"
#if IMAGE
#define RECORD ImageRecord
#include "image_records.glsl"
#else
#define RECORD MemoryRecord
#include "memory_records.glsl"
#endif
#include "stages.glsl"

void main() {
#if ONE_GROUP
  // A step only opens gates of later steps, so all invocations agree on which steps run.
  for (Step current = params.step; current.stage != kStageDone;
       current = nextStep(current, params.count, params.itemCapacity)) {
    if (!isOpen(current.gate)) continue;
    for (uint thread = gl_LocalInvocationID.x; thread < current.threads; thread += gl_WorkGroupSize.x) {
      runThread(current, thread);
    }
#if MEMORY_MODEL
    controlBarrier(gl_ScopeWorkgroup, gl_ScopeWorkgroup, gl_StorageSemanticsBuffer, gl_SemanticsAcquireRelease);
#else
    memoryBarrierBuffer();
    barrier();
#endif
    if (current.stage == kStagePlan && !isOpen(kGateExport) && !isOpen(kGateBitmap) && !isOpen(kGateReport)) break;
  }
#else
  uint invocations = gl_NumWorkGroups.x * gl_WorkGroupSize.x;
  for (uint thread = gl_GlobalInvocationID.x; thread < params.step.threads; thread += invocations) {
    runThread(params.step, thread);
  }
#endif
}
