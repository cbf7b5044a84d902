// What the benchmark runs. Making a load is not timed; calling it records, submits and waits for the queue.
#pragma once

#include "app/app.h"

namespace bench {

using Round = std::function<void()>;
using Load = std::function<Round(app::App&)>;

enum class Pattern : uint8_t { Ordered, Shuffled, MixedSizes, AllOverlapping, AllInvalid, AllEmpty };

Load plainCopies(uint32_t count);
Load indirectCopies(uint32_t calls, uint32_t records, Pattern pattern);
// The floor for any checker: the same copies with an empty dispatch and a barrier before each.
Load emptyDispatches(uint32_t calls, uint32_t records);
Load imageTiles(uint32_t tilesPerSide);
Load bufferChurn(uint32_t liveBuffers);
// Records `calls` indirect copies in all, and submits none.
Load recordingThreads(uint32_t threads, uint32_t calls);
// The same on one thread, each call below `frames` functions: always the same ones, or others than for any call before.
Load recordingBelowFrames(uint32_t frames, bool differ, uint32_t calls);

}  // namespace bench
