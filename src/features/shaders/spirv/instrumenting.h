// What the parts that instrument one entry point share.
#pragma once

#include "features/shaders/spirv/instrument.h"
#include "features/shaders/spirv/places.h"

namespace copyguard::spirv {

struct Instrumenting {
  // One for each chain of calls.
  void addSites(Operation operation, const CallPaths::OfFunction& ofFunction) {
    constexpr size_t kMostSites = 1 << 17;
    if (sites.all.size() + ofFunction.count > kMostSites) throw CannotFollow("it has too many accesses to buffers");
    for (uint32_t path = 0; path < ofFunction.count; ++path) {
      sites.all.push_back({static_cast<uint32_t>(sites.operations.size()), ofFunction.first + path});
    }
    sites.hasImages |= operation.isOnImage();
    sites.operations.push_back(std::move(operation));
  }

  const Module& module;
  const Resources& resources;
  const InstrumentOptions& options;
  const Observer& observer;
  const std::vector<Reachable> reachable;
  ModuleEditor editor{module};
  CallPaths paths{editor, reachable};
  Places places{module, resources, observer, editor, paths};
  Sites sites{};
};

}  // namespace copyguard::spirv
