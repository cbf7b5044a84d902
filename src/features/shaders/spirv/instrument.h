// Makes a compute shader call shaders/observer.comp before each of its accesses to a buffer.
#pragma once

#include "features/shaders/spirv/observation_layout.h"
#include "features/shaders/spirv/resources.h"

namespace copyguard::spirv {

// An access, or the part of a store that one gpu::Store is about.
struct Site {
  uint32_t instruction;  // its offset
  uint32_t resource;     // an index into Resources::bound, or gpu::kByAddress
  bool reads;
  bool writes;
  uint32_t storedBytes = 0;
  bool hasValue = false;
};

// The number by which the device knows a site also tells its unit.
constexpr uint32_t indexOfSite(uint32_t number) { return number / 2; }

struct InstrumentOptions {
  uint64_t directory;
  uint32_t infoSlot;
  bool mayUseDeviceScope;
};

struct Instrumented {
  std::vector<uint32_t> words;  // empty if there is no site
  std::vector<Site> sites;
};

Instrumented instrument(const Module& module, const Instruction& entryPoint, const Resources& resources,
                        const InstrumentOptions& options);

}  // namespace copyguard::spirv
