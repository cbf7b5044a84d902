// Takes the stores that one batch's shaders have listed. Used under the timeline's event lock.
#pragma once

#include "features/shaders/batch_shaders.h"
#include "features/shaders/watched_buffers.h"
#include "features/shaders/written_words.h"

namespace copyguard {

class StoreReader {
 public:
  // `copiesBefore` is the number of indirect copies that have been read so far.
  StoreReader(BatchShaders& shaders, Descriptors& descriptors, const WatchedBuffers& watched, WrittenWords& words,
              uint32_t copiesBefore)
      : shaders_(shaders), descriptors_(descriptors), watched_(watched), words_(words), copiesBefore_(copiesBefore) {}

  // Notes each as the last store to its words.
  void read(std::span<const gpu::Store> stores);

 private:
  // Places of one buffer around the last store's, which the next is likely to be among.
  struct Neighbourhood {
    const ShaderExecution* execution = nullptr;
    bool isBound = false;
    Extent places;
    uint64_t toBacking = 0;
    bool isWatched = false;
  };

  void read(const ShaderExecution& execution, const gpu::Store& store);
  void findNeighbourhood(const ShaderExecution& execution, bool isBound, uint64_t place);

  BatchShaders& shaders_;
  Descriptors& descriptors_;
  const WatchedBuffers& watched_;
  WrittenWords& words_;
  const uint32_t copiesBefore_;
  Neighbourhood around_;
};

}  // namespace copyguard
