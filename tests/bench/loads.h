// What the benchmark runs. Making a load is not timed; calling it records, submits and waits for the queue.
// Records lie in the host's memory. What they copy lies in the device's, where the bare copy is fastest.
#pragma once

#include "app/app.h"

namespace bench {

using Round = std::function<void()>;
using Load = std::function<Round(app::App&)>;

// All but the first are shuffled.
enum class Pattern : uint8_t {
  Ordered,
  Shuffled,
  MixedSizes,
  Streamed,   // 256 bytes to 64 KiB, as many of each power of two, from one staging buffer to 1,000 others
  Scattered,  // 4 to 124 bytes, to 1,000 buffers that are mostly left alone
  AllOverlapping,
  AllInvalid,
  AllEmpty
};

// Records into one command buffer, submits it and waits.
Round roundOf(app::App& gpu, std::function<void(VkCommandBuffer)> record);

// With `allocatesAnew`, each round has a new command buffer.
Load plainCopies(uint32_t count, bool allocatesAnew = false);
// Frames whose calls each have a barrier after them, and records that the host writes into a ring. Three are in flight.
Load hostWrittenFrames(uint32_t frames, uint32_t calls, uint32_t records);
// The same and one indirect call. With `interleaved`, that has a record between each two of the direct copies.
Load mixedCopies(uint32_t count, bool interleaved);
// With a barrier after each, in a program that could make indirect copies and makes none.
Load plainDispatches(uint32_t count);
// Every other one is indexed. With `besideCall`, one indirect call follows them.
Load draws(uint32_t count, bool besideCall);
// One command buffer, of a call and a barrier for exactly its destination, with no wait on the host in between. With
// `paced`, each submission waits for the one before on a timeline semaphore.
Load resubmissions(uint32_t count, bool paced);
Load indirectCopies(uint32_t calls, uint32_t records, Pattern pattern, bool withBarriers = false);
// The floor for any checker: the same copies and barriers, with an empty dispatch and a barrier before each copy.
Load emptyDispatches(uint32_t calls, uint32_t records);
Load oneLargeCopy(uint64_t bytes);
Load imageTiles(uint32_t tilesPerSide);
Load bufferChurn(uint32_t liveBuffers);
// Records `calls` indirect copies in all, and submits none.
Load recordingThreads(uint32_t threads, uint32_t calls);
// The same on one thread, each call below `frames` functions: always the same ones, or others than for any call before.
Load recordingBelowFrames(uint32_t frames, bool differ, uint32_t calls);
// A shader writes a record for each page, they are copied, and a shader reads so many words for each.
Load streamingFrame(uint32_t pages, uint32_t wordsRead);
// Creates that frame's two pipelines. lavapipe does most of the compiling only when one first runs.
Load newPipelines(bool runsThem);
// Draws whose vertex and fragment shaders read a pool by address and by descriptor, after one copy to its other end
// that no barrier orders. With `rebinds`, each binds its set anew, and so is observed apart from the others.
Load drawsBesideCopy(uint32_t count, bool rebinds);
// Creates the pipeline of those draws.
Load newGraphicsPipeline(bool runsIt);
// Each pixel of a square target samples an atlas, at three texels for two pixels. One copy goes to a free page of that,
// with no barrier.
Load sampledAtlas(uint32_t size);

// The host stages pages of 4 KiB in a ring that has room for `slots` frames, and writes their records. Three frames are
// in flight.
struct StagedFrames {
  uint32_t calls;
  uint32_t records;
  uint32_t slots = 3;
  bool hasShader = false;
  uint32_t frames = 30;
};
Load stagedFrames(const StagedFrames& shape);

// One thread waits for a call of so many records, which all overlap, and so keeps a checker busy. Meanwhile another
// polls a fence of no batch. Returns the milliseconds of that wait, and of that poll.
std::pair<double, double> pollBesideAnalysis(app::App& gpu, uint32_t records);

inline constexpr uint32_t kManySlots = 1'000'000;
// Frees so many of the live allocations of one pool, and makes them again.
Load freesAndAllocations(uint32_t live, uint32_t pairs, bool shuffled);

// One batch of so many calls, during which as many other allocations are freed.
Load callsBesideFrees(uint32_t count);
// Declares so many pools inside one allocation, makes a copy, and ends them.
Load innerPools(uint32_t count);

// Copies from one allocation of a ring to whole slots of a pool that has kManySlots.
struct SlotCopies {
  uint32_t calls;
  uint32_t records;
  bool shuffled;
  bool equalSizes;
  uint32_t frees = 0;  // of other slots, which are allocated again, while the copies run
};
Load copiesToSlots(const SlotCopies& shape, bool annotated);

}  // namespace bench
