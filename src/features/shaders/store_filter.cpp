#include "features/shaders/store_filter.h"

#include <bit>
#include <cstring>

namespace copyguard {

// A store is judged by where it starts.
StoreFilter::Pages StoreFilter::pagesOf(const Extent& places, bool isForAtomics) {
  const uint64_t reach = std::min<uint64_t>(places.low & UINT32_MAX, sizeof(gpu::Store::value) - 1);
  return {(places.low - reach) >> gpu::kFilterPageShift, (places.high - 1) >> gpu::kFilterPageShift,
          isForAtomics ? gpu::kAtomicSalt : 0};
}

struct StoreFilter::Planning {
  const BatchShaders& shaders;
  Descriptors& descriptors;
  const WatchedBuffers& watched;
  std::map<std::variant<BoundArray::Identity, ArrayInMemory>, std::vector<Pages>> ofArrays{};
};

void StoreFilter::addWatched(const Planning& planning, uint32_t element, const Descriptor& descriptor,
                             std::vector<Pages>& found) {
  const auto addPart = [&](const BufferPart& part, bool isForAtomics) {
    const auto placeOf = [&](uint64_t location) {
      const uint64_t offset = part.place + (location - part.extent.low);
      const uint32_t texelBytes = descriptor.texelBytes();
      return uint64_t{element} << 32 |
             std::min<uint64_t>(texelBytes == 0 ? offset : offset / texelBytes * 4, gpu::kOutOfBounds);
    };
    (isForAtomics ? planning.watched.records() : planning.watched.all())
        .forEachIn(part.extent.low, part.extent.high, [&](uint64_t low, uint64_t high) {
          found.push_back(pagesOf({placeOf(low), placeOf(high - 1) + 1}, isForAtomics));
        });
  };
  forEachPart(planning.shaders.tree, descriptor, 0, VK_WHOLE_SIZE, [&](const BufferPart& part) {
    addPart(part, false);
    addPart(part, true);
  });
}

// As for the first resource of a shader.
const std::vector<StoreFilter::Pages>& StoreFilter::watchedIn(Planning& planning, const ShaderCommand& command,
                                                              const spirv::Resource& resource) {
  const ArrayInMemory* inMemory = command.inMemoryOf(resource);
  const BoundArray inSet = planning.shaders.arrayOf(command, resource);
  const auto [known, isNew] =
      inMemory ? planning.ofArrays.try_emplace(*inMemory) : planning.ofArrays.try_emplace(inSet.identity());
  std::vector<Pages>& found = known->second;
  if (!isNew || planning.watched.addresses().empty()) return found;
  const auto add = [&](uint32_t element, const Descriptor& descriptor) {
    addWatched(planning, element, descriptor, found);
  };
  if (inMemory) {
    const Extent elements{0, std::min(inMemory->count, 1U << gpu::kElementBits)};
    hasMissedDescriptors_ |= !readArray(planning.descriptors, planning.shaders.tree, *inMemory, elements, add);
  }
  inSet.forEachMeeting(planning.watched.all(), planning.watched.version(),
                       [&](uint32_t element) { add(element, inSet[element]); });
  return found;
}

bool StoreFilter::plan(BatchShaders& shaders, Descriptors& descriptors, const WatchedBuffers& watched) {
  planned_.clear();
  hasMissedDescriptors_ = false;
  Planning planning{shaders, descriptors, watched};
  std::map<std::vector<Pages>, uint32_t> salts;
  bool storesByAddress = false;
  for (const uint32_t index : shaders.instrumented) {
    ShaderExecution& execution = shaders.executions[index];
    const spirv::Resources& resources = execution.command->stage->resources;
    if (resources.byAddress.write && !watched.addresses().empty()) {
      execution.wanted |= gpu::kListAddressStores;
      storesByAddress = true;
    }
    std::vector<Pages> own;
    for (uint64_t number = 0; number < resources.bound.size(); ++number) {
      const spirv::Resource& resource = resources.bound[number];
      if (!resource.isBuffer() || !resource.uses.write ||
          execution.command->sites->reach[number] != spirv::Reach::Records) {
        continue;
      }
      const uint64_t first = number << (32 + gpu::kElementBits - gpu::kFilterPageShift);
      for (const Pages& each : watchedIn(planning, *execution.command, resource)) {
        own.push_back({first + each.first, first + each.last, each.salt});
      }
    }
    if (own.empty()) continue;
    execution.wanted |= gpu::kListBoundStores;
    execution.salt = salts.try_emplace(std::move(own), (salts.size() + 1) * 0x85ebca6bU).first->second;
  }
  for (const auto& [own, salt] : salts) {
    for (const Pages& each : own) planned_.push_back({each.first, each.last, each.salt + salt});
  }
  if (!storesByAddress) return !planned_.empty();
  for (const auto& [addresses, holdsRecords] : watched.addresses()) {
    planned_.push_back(pagesOf(addresses, holdsRecords));
  }
  return true;
}

std::shared_ptr<const BufferRange> StoreFilter::addTo(gpu::DispatchInfo& info) {
  constexpr uint64_t kWordsPerPage = 8;
  constexpr uint64_t kMostWords = 1 << 20;
  constexpr uint32_t kPageBits = 32 - gpu::kFilterPageShift;  // in the low half of a place
  if (!memory_ || planned_ != built_) {
    uint64_t pages = 0;
    for (const Pages& each : planned_) pages += each.last - each.first + 1;
    std::vector<uint32_t> words(std::min(std::bit_ceil(kWordsPerPage * pages), kMostWords));
    const auto mask = static_cast<uint32_t>(words.size() - 1);
    for (const auto& [first, last, salt] : planned_) {
      for (uint64_t page = first; page <= last; ++page) {
        const uint32_t hash =
            gpu::filterHashOf(page % (1U << kPageBits), static_cast<uint32_t>(page >> kPageBits), salt);
        words[gpu::filterIndexOf(hash, mask)] |= gpu::filterBitsOf(hash);
      }
    }
    memory_ = pool_.acquire(MemoryKind::Upload, words.size() * sizeof(uint32_t));
    std::memcpy(memory_->mapped, words.data(), words.size() * sizeof(uint32_t));
    mask_ = mask;
    built_ = planned_;
  }
  info.storeFilter = memory_->address;
  info.filterMask = mask_;
  return memory_;
}

}  // namespace copyguard
