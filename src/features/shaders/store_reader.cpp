#include "features/shaders/store_reader.h"

namespace copyguard {

void StoreReader::findNeighbourhood(const ShaderExecution& execution, const spirv::Site& site, uint64_t place) {
  constexpr uint64_t kBytes = 4096;
  around_ = {&execution, site.resource};
  shaders_.forEachPart(*execution.command, site, place - place % kBytes, kBytes, [&](const BufferPart& part) {
    const Extent places{part.place, part.place + (part.extent.high - part.extent.low)};
    if (!places.meets({place, place + 1})) return;
    around_ = {&execution, site.resource, places, part.extent.low - part.place, watched_.meets(part.extent)};
  });
}

void StoreReader::read(std::span<const gpu::Store> stores) {
  for (const gpu::Store& store : stores) {
    const uint32_t dispatch = store.passAndDispatch & 0xffff;
    const auto [execution, site] = shaders_.findSite(dispatch, store.site);
    if (!site) continue;
    const uint32_t units = site->storedBytes >> gpu::unitShiftOf(store.site);
    execution->touches.push_back({store.place, dispatch << gpu::kSiteBits | store.site, (1U << units) - 1});

    const uint32_t* value = store.value;
    for (uint64_t place = store.place; place - store.place < site->storedBytes; place = (place | 3) + 1) {
      if (around_.execution != execution || around_.resource != site->resource ||
          !around_.places.meets({place, place + 1})) {
        findNeighbourhood(*execution, *site, place);
      }
      const uint32_t stored = site->hasValue && value != std::end(store.value) ? *value++ : 0;
      if (!around_.isWatched) continue;
      WrittenWord& word = words_.write(place + around_.toBacking, execution->command);
      word.value = stored;
      word.instruction = site->instruction;
      std::ranges::copy(store.invocation, word.invocation.begin());
      word.copiesBefore = copiesBefore_;
      word.firstCopy = 0;
      word.hasValue = site->hasValue;
    }
  }
}

}  // namespace copyguard
