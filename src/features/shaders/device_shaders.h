// What check_shaders keeps of a device's objects. Thread-safe.
#pragma once

#include "features/shaders/descriptors/descriptors.h"
#include "features/shaders/programs.h"
#include "features/shaders/watched_buffers.h"

namespace copyguard {

struct DeviceShaders {
  DeviceShaders(const Driver& driver, BlockPool& pool, const DeviceObjects& objects)
      : descriptors(objects), directory(pool), programs(driver, descriptors, directory) {}

  Descriptors descriptors;
  Directory directory;
  Programs programs;
  WatchedBuffers watched;
  std::atomic<bool> saidUnknownProgram = false;
  std::atomic<bool> saidGeneratedCommands = false;
};

}  // namespace copyguard
