// What the tests of <copyguard/annotations.h> share: a staging buffer, and a pool with two allocations side by side.
#pragma once

#include "layer/harness.h"

namespace test {

inline constexpr const char* kSourceOutside = "ERROR-Copyguard-source-outside-allocation";
inline constexpr const char* kDestinationOutside = "ERROR-Copyguard-destination-outside-allocation";
inline constexpr const char* kSourceUnexpected = "ERROR-Copyguard-source-unexpected";
inline constexpr const char* kDestinationUnexpected = "ERROR-Copyguard-destination-unexpected";
inline constexpr const char* kFreedInUse = "ERROR-Copyguard-freed-in-use";
inline constexpr const char* kBadAnnotation = "ERROR-Copyguard-bad-annotation";

class Annotated {
 protected:
  explicit Annotated(const auto& how) : gpu(how) {
    copyguardDeclarePool(&guard, pool.address + 1024, 2048);
    copyguardAllocate(&guard, rock, 256, "rock");
    copyguardAllocate(&guard, tree, 256, "tree");
  }

  MemoryCopy to(uint64_t destination, uint64_t size) const { return {staging.address, destination, size}; }

  Gpu gpu;
  const CopyguardDevice guard = gpu.annotations();
  const Buffer staging = gpu.source(4096, "staging");
  const Buffer pool = gpu.buffer(4096, app::kCopyUsage, "pool");
  const uint64_t rock = pool.address + 1280;
  const uint64_t tree = rock + 256;
};

}  // namespace test
