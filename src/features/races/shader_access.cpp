#include "features/races/shader_access.h"

#include <utility>

#include "features/races/image_places.h"
#include "features/races/touched_places.h"

namespace copyguard {
namespace {

constexpr Extent kAllMemory{0, Image::kFirstLocationOfAll};
constexpr Extent kAllTexels{Image::kFirstLocationOfAll, UINT64_MAX};
// So many descriptors are gone through at once, which gives exact bounds.
constexpr uint32_t kFewDescriptors = 16;

void addOnce(std::vector<Usage>& usages, Usage usage) {
  if (std::ranges::count(usages, usage) == 0) usages.push_back(usage);
}

Usage usageOfRead(const ShaderStage& stage, const spirv::Resource* resource) {
  return shaderRead(stage.stage, static_cast<uint32_t>(resource ? resource->kind : spirv::ReadKind::Storage));
}

uint32_t firstInstructionOf(const ShaderAccess& access) {
  const spirv::Uses& uses = access.resource ? access.resource->uses : access.stage->resources.byAddress;
  return (isWrite(access.usage) ? uses.write : uses.read).value_or(0);
}

void forEachObserved(const ShaderAccess& access, bool roughly,
                     const std::function<void(const BufferPart&, uint32_t)>& visit) {
  const auto isWanted = [&](const spirv::Operation& operation) {
    if (isWrite(access.usage)) return operation.writes;
    return operation.reads && shaderRead(access.stage->stage, static_cast<uint32_t>(operation.kind)) == access.usage;
  };
  const ShaderCommand& command = *access.execution->command;
  for (const TouchedRange& range : touchedRanges(*access.batch, *access.execution, isWanted, roughly)) {
    access.batch->forEachPart(command, command.sites->operationOf(range.site).isBound, range.places.low,
                              range.places.high - range.places.low,
                              [&](const BufferPart& part) { visit(part, range.site); });
  }
}

void addObserved(const ShaderAccess& access, std::vector<ShaderPart>& parts) {
  if (access.whyIncomplete()) return;
  forEachObserved(access, false, [&](const BufferPart& part, uint32_t site) {
    parts.push_back({part.extent, part.buffer, part.address, site});
  });
  std::ranges::stable_sort(parts, {}, [](const ShaderPart& part) { return part.extent.low; });
}

void addBound(const ShaderAccess& access, std::vector<ShaderPart>& parts) {
  const BoundArray array = access.batch->arrayOf(*access.execution->command, *access.resource);
  for (uint32_t element = 0; element < array.size(); ++element) {
    const Descriptor descriptor = array[element];
    // A mutable array may have both kinds.
    if (access.resource->isBuffer) {
      forEachPart(access.batch->tree, descriptor, 0, VK_WHOLE_SIZE,
                  [&](const BufferPart& part) { parts.push_back({part.extent, part.buffer, part.address}); });
    }
    if (access.resource->isBuffer || !descriptor.view) continue;
    auto [image, range] = *descriptor.view;
    // The view of a 3D image has one layer, and all its slices.
    if (image->is3D() && range.baseArrayLayer == 0) range.layerCount = VK_REMAINING_ARRAY_LAYERS;
    for (const Place& place : placesOf(*image, range)) {
      parts.push_back({{place.start, place.start + place.size}});
    }
  }
}

}  // namespace

const char* ShaderAccess::whyIncomplete() const {
  if (!execution->isInstrumented || execution->whyIncomplete) return execution->whyIncomplete;
  if (!execution->hasTooManyRanges) execution->hasTooManyRanges = hasTooManyRanges(*execution);
  return *execution->hasTooManyRanges ? "it has touched more separate ranges than can be compared" : nullptr;
}

Extent ShaderAccess::bounds() const {
  if (certainty == Certainty::Certain) {
    Extent all;
    if (!whyIncomplete()) {
      forEachObserved(*this, true, [&](const BufferPart& part, uint32_t) { all.cover(part.extent); });
    }
    return all;
  }
  if (isFallback() && !whyIncomplete()) return {};
  if (resource && batch->arrayOf(*execution->command, *resource).size() > kFewDescriptors) {
    return resource->isBuffer ? kAllMemory : kAllTexels;
  }
  Extent all;
  for (const ShaderPart& part : parts()) all.cover(part.extent);
  return all;
}

const std::vector<ShaderPart>& ShaderAccess::parts() const {
  if (knownParts) return *knownParts;
  std::vector<ShaderPart> found;
  if (certainty == Certainty::Certain) addObserved(*this, found);
  if (certainty == Certainty::Possible) addBound(*this, found);
  if (certainty == Certainty::Unobserved) found.push_back({kAllMemory});
  return knownParts.emplace(std::move(found));
}

ShaderInstruction ShaderAccess::instructionOf(uint32_t part) const {
  ShaderInstruction found{execution->command, program, stage, firstInstructionOf(*this), isWrite(usage), resource};
  if (certainty != Certainty::Certain) return found;
  const spirv::Sites& sites = *execution->command->sites;
  found.offset = sites.operationOf(parts()[part].site).instruction;
  found.calls = sites.callsOf(parts()[part].site);
  return found;
}

const char* ShaderAccess::whyUnobserved() const {
  if (stage->stage != VK_SHADER_STAGE_COMPUTE_BIT) return "only compute shaders are observed";
  return whyIncomplete() ? whyIncomplete() : "this dispatch was not observed";
}

std::vector<Usage> observedUsagesOf(const ShaderStage& stage) {
  std::vector<Usage> usages;
  const auto add = [&](const spirv::Uses& uses, const spirv::Resource* resource) {
    if (uses.read) addOnce(usages, usageOfRead(stage, resource));
    if (uses.write) addOnce(usages, shaderWrite(stage.stage));
  };
  for (const spirv::Resource& resource : stage.resources.bound) {
    if (resource.isBuffer) add(resource.uses, &resource);
  }
  add(stage.resources.byAddress, nullptr);
  return usages;
}

std::vector<ShaderAccess> accessesOf(const BatchShaders& batch, const ShaderExecution& execution) {
  std::vector<ShaderAccess> accesses;
  for (const auto& program : execution.command->programs) {
    for (const auto& stage : program->stages) {
      Usages observed;
      const auto add = [&](Usage usage, const spirv::Resource* resource) {
        const Certainty certainty = resource ? Certainty::Possible : Certainty::Unobserved;
        const ShaderAccess bound{usage, certainty, &batch, &execution, program, stage.get(), resource};
        if (bound.isFallback() && !(execution.wanted & noteOf(usage))) return;
        accesses.push_back(bound);
        if (!bound.isFallback() || has(observed, usage)) return;
        observed.set(static_cast<size_t>(usage));
        accesses.push_back({usage, Certainty::Certain, &batch, &execution, program, stage.get(), nullptr});
      };
      const auto addUses = [&](const spirv::Uses& uses, const spirv::Resource* resource) {
        if (uses.read) add(usageOfRead(*stage, resource), resource);
        if (uses.write) add(shaderWrite(stage->stage), resource);
      };
      for (const spirv::Resource& resource : stage->resources.bound) addUses(resource.uses, &resource);
      addUses(stage->resources.byAddress, nullptr);
    }
  }
  return accesses;
}

}  // namespace copyguard
