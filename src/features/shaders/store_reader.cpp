#include "features/shaders/store_reader.h"

#include <vulkan/utility/vk_format_utils.h>

namespace copyguard {

void StoreReader::findNeighbourhood(const ShaderExecution& execution, bool isBound, uint64_t place) {
  constexpr uint64_t kBytes = 4096;
  around_ = {&execution, isBound};
  shaders_.forEachPart(*execution.command, isBound, place - place % kBytes, kBytes, [&](const BufferPart& part) {
    const Extent places{part.place, part.place + (part.extent.high - part.extent.low)};
    if (!places.meets({place, place + 1})) return;
    around_ = {&execution, isBound, places, part.extent.low - part.place,
               watched_.all().meets(part.extent.low, part.extent.high)};
  });
}

void StoreReader::read(std::span<const gpu::Store> stores) {
  const ShaderExecution* execution = nullptr;
  for (const gpu::Store& store : stores) {
    if (!execution || !execution->hasTag(store.tag)) execution = shaders_.findByTag(store.tag);
    if (execution && execution->hasTag(store.tag)) read(*execution, store);
  }
}

void StoreReader::read(const ShaderExecution& execution, const gpu::Store& store) {
  const uint32_t site = spirv::siteOfTag(store.tag - execution.firstTag);
  const spirv::Operation& operation = execution.command->sites->operationOf(site);
  Extent places{store.place, store.place + operation.runs.front().size};
  bool hasValue = operation.hasValue;
  if (operation.isBound && shaders_.readDescriptorAt(descriptors_, *execution.command, store.place)) return;
  if (operation.target == spirv::Target::BufferTexel) {
    const Descriptor descriptor = shaders_.descriptorAt(*execution.command, store.place);
    const Extent texel = placesOfTexels(descriptor, {store.place, store.place + 4});
    // Any other format converts what is stored.
    hasValue = hasValue && vkuFormatIs32bit(descriptor.format) && texel.high - texel.low <= places.high - places.low;
    places = texel;
  }
  for (uint64_t place = places.low; place < places.high; place = (place | 3) + 1) {
    if (around_.execution != &execution || around_.isBound != operation.isBound ||
        !around_.places.meets({place, place + 1})) {
      findNeighbourhood(execution, operation.isBound, place);
    }
    if (!around_.isWatched) continue;
    WrittenWord& word = words_.write(place + around_.toBacking, execution.command);
    word.site = site;
    std::ranges::copy(store.invocation, word.invocation.begin());
    word.copiesBefore = copiesBefore_;
    word.firstCopy = 0;
    word.hasValue = hasValue;
    word.value = hasValue ? store.value[(place - places.low) / 4] : 0;
  }
}

}  // namespace copyguard
