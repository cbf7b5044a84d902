#include "features/races/shader_access.h"

#include <bit>
#include <utility>

#include "features/races/image_places.h"

namespace copyguard {
namespace {

constexpr Extent kAllMemory{0, Image::kFirstLocationOfAll};
// So many descriptors are gone through at once, which gives exact bounds.
constexpr uint32_t kFewDescriptors = 16;

Usage usageOfRead(const ShaderStage& stage, const spirv::Resource* resource) {
  return shaderRead(stage.stage, static_cast<uint32_t>(resource ? resource->kind : spirv::ReadKind::Storage));
}

uint32_t firstInstructionOf(const ShaderAccess& access) {
  const spirv::Uses& uses = access.resource ? access.resource->uses : access.stage->resources.byAddress;
  return (isWrite(access.usage) ? uses.write : uses.read).value_or(0);
}

// Those of one site lie apart or end to end.
struct TouchedRun {
  uint32_t site;
  Extent places;
};

std::vector<TouchedRun> touchedRuns(const ShaderAccess& access) {
  const ShaderStage& stage = *access.stage;
  std::vector<TouchedRun> runs;
  for (const gpu::Touch& touch : access.execution->touches) {
    const uint32_t number = gpu::siteOf(touch);
    const spirv::Site& site = stage.sites[spirv::indexOfSite(number)];
    const spirv::Resource* resource =
        site.resource == gpu::kByAddress ? nullptr : &stage.resources.bound[site.resource];
    if (isWrite(access.usage) ? !site.writes : !site.reads || usageOfRead(stage, resource) != access.usage) continue;
    const auto add = [&](uint64_t first, uint64_t count) {
      const uint32_t shift = gpu::unitShiftOf(number);
      runs.push_back(
          {spirv::indexOfSite(number), {touch.place + (first << shift), touch.place + ((first + count) << shift)}});
    };
    if (touch.units == 0) add(0, gpu::kBlockUnits);
    for (uint64_t units = touch.units; units != 0; units &= units + (units & -units)) {
      add(std::countr_zero(units), std::countr_one(units >> std::countr_zero(units)));
    }
  }
  std::ranges::sort(runs, {}, [](const TouchedRun& run) { return std::pair(run.site, run.places.low); });
  return runs;
}

void addObserved(const ShaderAccess& access, std::vector<ShaderPart>& parts) {
  const std::vector<TouchedRun> runs = touchedRuns(access);
  for (auto next = runs.begin(); next != runs.end();) {
    TouchedRun run = *next++;
    for (; next != runs.end() && next->site == run.site && next->places.low <= run.places.high; ++next) {
      run.places.cover(next->places);
    }
    if (run.places.isEmpty()) continue;
    const spirv::Site& site = access.stage->sites[run.site];
    access.batch->forEachPart(
        *access.execution->command, site, run.places.low, run.places.high - run.places.low,
        [&](const BufferPart& part) { parts.push_back({part.extent, part.buffer, part.address, site.instruction}); });
  }
  std::ranges::stable_sort(parts, {}, [](const ShaderPart& part) { return part.extent.low; });
}

void addBound(const ShaderAccess& access, std::vector<ShaderPart>& parts) {
  const BoundArray array = access.batch->arrayOf(*access.execution->command, *access.resource);
  const uint32_t instruction = firstInstructionOf(access);
  for (uint32_t element = 0; element < array.size(); ++element) {
    const Descriptor descriptor = array[element];
    forEachPart(access.batch->tree, descriptor, 0, VK_WHOLE_SIZE, [&](const BufferPart& part) {
      parts.push_back({part.extent, part.buffer, part.address, instruction});
    });
    if (!descriptor.view) continue;
    auto [image, range] = *descriptor.view;
    // The view of a 3D image has one layer, and all its slices.
    if (image->is3D() && range.baseArrayLayer == 0) range.layerCount = VK_REMAINING_ARRAY_LAYERS;
    for (const Place& place : placesOf(*image, range)) {
      parts.push_back({{place.start, place.start + place.size}, nullptr, 0, instruction});
    }
  }
}

}  // namespace

Extent ShaderAccess::bounds() const {
  if (isFallback() && !batch->whyIncomplete) return {};
  if (certainty == Certainty::Certain) return execution->touches.empty() ? Extent{} : kAllMemory;
  if (resource && batch->arrayOf(*execution->command, *resource).size() > kFewDescriptors) {
    return resource->isBlock ? kAllMemory : kAllLocations;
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
  if (certainty == Certainty::Unobserved) found.push_back({kAllMemory, nullptr, 0, firstInstructionOf(*this)});
  return knownParts.emplace(std::move(found));
}

ShaderInstruction ShaderAccess::instructionOf(uint32_t part) const {
  return {execution->command, program, stage, parts()[part].instruction, isWrite(usage), resource};
}

const char* ShaderAccess::whyUnobserved() const {
  if (stage->stage != VK_SHADER_STAGE_COMPUTE_BIT) return "only compute shaders are observed";
  return batch->whyIncomplete ? batch->whyIncomplete : "this dispatch was not observed";
}

std::vector<ShaderAccess> accessesOf(const BatchShaders& batch, const ShaderExecution& execution) {
  std::vector<ShaderAccess> accesses;
  for (const auto& program : execution.command->programs) {
    for (const auto& stage : program->stages) {
      Usages observed;
      const auto add = [&](Usage usage, const spirv::Resource* resource) {
        const Certainty certainty = resource ? Certainty::Possible : Certainty::Unobserved;
        accesses.push_back({usage, certainty, &batch, &execution, program, stage.get(), resource});
        if (!accesses.back().isFallback() || has(observed, usage)) return;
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
