#include "features/races/shader_access.h"

#include <utility>

#include "features/races/touched_places.h"
#include "features/races/touched_texels.h"

namespace copyguard {
namespace {

constexpr Extent kAllMemory{0, Image::kFirstLocationOfAll};
constexpr Extent kAllTexels{Image::kFirstLocationOfAll, UINT64_MAX};
// So many descriptors are gone through at once, which gives exact bounds.
constexpr uint32_t kFewDescriptors = 16;

// `resource` is null for the accesses by address.
void forEachUse(const ShaderStage& stage, const auto& visit) {
  const auto visitUses = [&](const spirv::Uses& uses, const spirv::Resource* resource) {
    if (uses.read) {
      visit(shaderRead(stage.stage, static_cast<uint32_t>(resource ? resource->kind : spirv::ReadKind::Storage)),
            resource);
    }
    if (uses.write) visit(shaderWrite(stage.stage), resource);
  };
  for (const spirv::Resource& resource : stage.resources.bound) visitUses(resource.uses, &resource);
  visitUses(stage.resources.byAddress, nullptr);
}

void forEachObserved(const ShaderAccess& access, bool roughly, const std::function<void(ShaderPart)>& visit) {
  const ShaderCommand& command = access.command();
  const auto isWanted = [&](const spirv::Operation& operation) {
    if (operation.isOnImage() != access.isOnImages) return false;
    if (isWrite(access.usage)) return operation.writes;
    return operation.reads && shaderRead(command.stage->stage, static_cast<uint32_t>(operation.kind)) == access.usage;
  };
  std::optional<TouchedView> view;
  uint64_t placeOfView = 0;
  for (const TouchedRange& range : touchedRanges(*access.batch, *access.execution, isWanted, roughly)) {
    const spirv::Operation& operation = command.sites->operationOf(range.site);
    if (!access.isOnImages) {
      access.batch->forEachPart(
          command, operation.isBound, range.places.low, range.places.high - range.places.low,
          [&](const BufferPart& part) { visit({part.extent, part.buffer, part.address, range.site}); });
      continue;
    }
    const uint64_t origin = range.places.low >> 32 << 32;
    if (std::exchange(placeOfView, origin) != origin || !view) {
      view.emplace(access.batch->descriptorAt(command, origin), access.batch->anySampler);
    }
    view->forEachExtent(operation.target, {range.places.low - origin, range.places.high - origin}, access.certainty,
                        roughly, [&](const Extent& extent) { visit({extent, nullptr, origin, range.site}); });
  }
}

void addObserved(const ShaderAccess& access, std::vector<ShaderPart>& parts) {
  if (access.whyIncomplete()) return;
  forEachObserved(access, false, [&](ShaderPart part) { parts.push_back(std::move(part)); });
  std::ranges::stable_sort(parts, {}, [](const ShaderPart& part) { return part.extent.low; });
}

void addBound(const ShaderAccess& access, std::vector<ShaderPart>& parts) {
  const BoundArray array = access.batch->arrayOf(access.command(), *access.resource);
  for (uint32_t element = 0; element < array.size(); ++element) {
    // A mutable array may have both kinds.
    if (access.isOnImages) {
      TouchedView(array[element], {}).forEachOfAll([&](const Extent& extent) { parts.push_back({extent}); });
    } else {
      forEachPart(access.batch->tree, array[element], 0, VK_WHOLE_SIZE,
                  [&](const BufferPart& part) { parts.push_back({part.extent, part.buffer, part.address}); });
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
  Extent all;
  if (isObserved) {
    if (!whyIncomplete()) forEachObserved(*this, true, [&](const ShaderPart& part) { all.cover(part.extent); });
    return all;
  }
  if (isFallback() && !whyIncomplete()) return all;
  if (resource && batch->arrayOf(command(), *resource).size() > kFewDescriptors) {
    return isOnImages ? kAllTexels : kAllMemory;
  }
  for (const ShaderPart& part : parts()) all.cover(part.extent);
  return all;
}

const std::vector<ShaderPart>& ShaderAccess::parts() const {
  if (knownParts) return *knownParts;
  std::vector<ShaderPart> found;
  if (isObserved) {
    addObserved(*this, found);
  } else if (certainty == Certainty::Possible) {
    addBound(*this, found);
  } else {
    found.push_back({isOnImages ? kAllTexels : kAllMemory});
  }
  return knownParts.emplace(std::move(found));
}

ShaderInstruction ShaderAccess::instructionOf(uint32_t part) const {
  const spirv::Uses& uses = resource ? resource->uses : command().stage->resources.byAddress;
  ShaderInstruction found{execution->command, (isWrite(usage) ? uses.write : uses.read).value_or(0), isWrite(usage),
                          certainty == Certainty::Certain, resource};
  if (!isObserved) return found;
  const ShaderPart& observed = parts()[part];
  found.offset = command().sites->operationOf(observed.site).instruction;
  found.calls = command().sites->callsOf(observed.site);
  if (!found.isCertain) found.resource = command().resourceAt(observed.address);
  if (found.resource && found.resource->count > 1) found.element = ShaderCommand::elementAt(observed.address);
  return found;
}

uint64_t ShaderAccess::resourceOf(uint32_t part) const {
  if (!isObserved) return 0;
  const ShaderPart& observed = parts()[part];
  return observed.buffer ? handleValue(observed.buffer->handle) : observed.address;
}

std::optional<Region> ShaderAccess::texelAt(uint32_t part, uint64_t location) const {
  if (certainty != Certainty::Certain) return std::nullopt;
  return TouchedView(batch->descriptorAt(command(), parts()[part].address), {}).blockAt(location);
}

std::string ShaderAccess::whyUnobserved() const {
  if (!command().whyNotInstrumented.empty()) return command().whyNotInstrumented;
  return whyIncomplete() ? whyIncomplete() : "this execution was not observed";
}

std::vector<Usage> observedUsagesOf(const ShaderStage& stage) {
  std::vector<Usage> usages;
  forEachUse(stage, [&](Usage usage, const spirv::Resource*) {
    if (std::ranges::count(usages, usage) == 0) usages.push_back(usage);
  });
  return usages;
}

std::vector<ShaderAccess> accessesOf(const BatchShaders& batch, const ShaderExecution& execution) {
  std::vector<ShaderAccess> accesses;
  std::array<Usages, 2> observed;  // of buffers, and of images
  forEachUse(*execution.command->stage, [&](Usage usage, const spirv::Resource* resource) {
    const ArrayInMemory* inMemory = resource ? execution.command->inMemoryOf(*resource) : nullptr;
    if (inMemory && inMemory->kind == ArrayInMemory::Kind::Nothing) return;
    // What a descriptor buffer or heap holds is read only where a shader has used it.
    const Certainty certainty = resource && !inMemory ? Certainty::Possible : Certainty::Unobserved;
    const bool isOnImages = resource && !resource->isBuffer();
    const ShaderAccess bound{usage, certainty, &batch, &execution, isOnImages, false, resource};
    if (bound.isFallback() && !(execution.wanted & noteOf(usage))) return;
    accesses.push_back(bound);
    Usages& known = observed[isOnImages ? 1 : 0];
    if (!bound.isFallback() || has(known, usage)) return;
    known.set(static_cast<size_t>(usage));
    accesses.push_back({usage, Certainty::Certain, &batch, &execution, isOnImages, true});
    if (isOnImages) accesses.push_back({usage, Certainty::Possible, &batch, &execution, true, true});
  });
  return accesses;
}

}  // namespace copyguard
