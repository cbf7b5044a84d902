// Saves records before a dispatch of the application's, so that the host can see whether that changed them.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "device.glsl"
#include "save_layout.glsl"

DECLARE_ARRAY(SaveTask, 8);
DECLARE_ARRAY(TaskList, 8);

void main() {
  TaskList list = AT(TaskList, launch.subject, 0);
  if (gl_GlobalInvocationID.x == 0u) AT(uint, list.tasks, 0) = 1u;
  for (uint index = gl_WorkGroupID.x; index < list.count; index += gl_NumWorkGroups.x) {
    SaveTask task = AT(SaveTask, list.tasks + kSaveTasksOffset, index);
    for (uint record = gl_LocalInvocationIndex; record < task.records; record += kGroupSize) {
      copyWords(task.from + record * task.stride, task.to + 4u * record * task.words, task.words);
    }
  }
}
